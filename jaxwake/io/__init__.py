"""Readers and writers. Private: import from `jaxwake`."""
