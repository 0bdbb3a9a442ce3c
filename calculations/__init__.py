import os

from registers import moved as moved

# Polars' streaming engine costs more to start than most of a run's steps take. Wherever the data
# could outgrow memory, we cut it into parts ourselves.
os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")
