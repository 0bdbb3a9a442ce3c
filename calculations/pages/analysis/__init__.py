"""The pages that compare, suppose and explain."""
