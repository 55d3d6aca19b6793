"""Plain data that describes a wind farm problem. Private: import from `jaxwake`."""
