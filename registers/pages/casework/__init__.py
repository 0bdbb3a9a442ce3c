"""A Party's side of its exception cases, and the way from a case to its cure."""
