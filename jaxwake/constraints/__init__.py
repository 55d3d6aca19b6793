"""A file for each built-in constraint. `core/objective.py` has the interface."""
