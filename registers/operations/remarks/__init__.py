"""What is said of a submission that is taken."""
