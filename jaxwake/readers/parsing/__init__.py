"""Text, tables, dates, YAML and XML, however they were saved."""
