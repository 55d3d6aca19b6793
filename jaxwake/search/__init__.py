"""Exact reports, and a problem as the optimizers see it. Private: import from `jaxwake`."""
