"""Wind climates and records."""
