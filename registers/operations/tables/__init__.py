"""Each register's own rules."""
