"""The pages that show what has been calculated."""
