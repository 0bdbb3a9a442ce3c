"""The figures that answer each role's first question, and those beside a record."""
