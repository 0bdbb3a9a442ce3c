"""Results as charts, diagrams and tables."""
