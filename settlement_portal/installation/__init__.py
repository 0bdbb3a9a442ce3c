"""An installation's state: its home, identity, backups and upgrades."""
