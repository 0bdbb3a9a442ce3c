"""The processes that a command starts: PostgreSQL, Valkey, workers, the scheduler and the web."""
