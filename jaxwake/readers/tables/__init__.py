"""What all tables share: finding the header, choosing columns, and reading cells."""
