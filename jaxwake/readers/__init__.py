"""A file for each format, behind `interface.Reader` and listed in `formats`."""
