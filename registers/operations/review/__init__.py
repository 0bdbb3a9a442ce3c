"""What waits for a person: exception cases, claims and the checks that raise them."""
