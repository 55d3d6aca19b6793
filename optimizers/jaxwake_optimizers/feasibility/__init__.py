"""Measuring and repairing breaches of region, spacing, budgets and constraints."""
