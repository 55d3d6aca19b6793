"""A file for each built-in objective. `core/objective.py` has the interface."""
