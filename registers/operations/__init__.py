"""The one way to change a record: `submit`. Each register's rules are in a module of their own."""

from registers.domain.discovery import import_tree
from registers.operations.base import REGISTERS, Register
from registers.operations.receipts import Receipt, Tally
from registers.operations.submission import submit

import_tree(__name__)

__all__ = ["REGISTERS", "Receipt", "Register", "Tally", "submit"]
