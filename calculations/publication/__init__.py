"""What runs have published: reading it, and who may see it."""
