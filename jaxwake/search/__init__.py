"""A problem as the optimizers see it, and one search on it. Private: import from `jaxwake`."""
