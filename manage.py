#!/usr/bin/env python
"""The `settlement-portal` command, for use from a checkout."""

from settlement_portal.cli import main

if __name__ == "__main__":
    main()
