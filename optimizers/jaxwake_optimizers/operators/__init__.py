"""What several methods do to layouts."""
