"""Reports and statements that are made from published runs."""
