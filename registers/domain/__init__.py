"""The Code's vocabulary: calendar, identifiers, quantities and tables. No Django."""
