"""What happens by itself: due runs, chasing, refreshes and digests."""
