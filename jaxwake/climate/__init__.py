"""From a measured series to a wind climate. Private: import from `jaxwake`."""
