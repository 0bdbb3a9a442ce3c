"""Settling a day on something other than a run's own inputs."""
