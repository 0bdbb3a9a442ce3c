"""Who holds what, and when."""

from registers import moved as moved
