"""What a submission would do, read from the submission itself."""
