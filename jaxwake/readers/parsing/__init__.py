"""Opening files: text, archives, workbooks, YAML, XML and netCDF."""
