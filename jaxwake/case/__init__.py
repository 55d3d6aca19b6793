"""From keys and files to a `Problem`."""
