"""The ways in to the trading registers, and the rules that their rows must keep (P344 BR9)."""

from registers.domain.discovery import import_all

import_all(__name__)
