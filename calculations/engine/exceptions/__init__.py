"""The exceptions that volume allocation raises."""
