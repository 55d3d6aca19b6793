"""The public functions, with their documentation. Their messages name keywords."""
