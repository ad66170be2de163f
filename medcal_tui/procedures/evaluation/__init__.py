"""A Procedure and readings become results, budgets and warnings."""
