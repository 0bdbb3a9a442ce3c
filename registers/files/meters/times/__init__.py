"""When each reading of a meter file is."""
