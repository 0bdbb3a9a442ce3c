"""Adding and changing one record."""
