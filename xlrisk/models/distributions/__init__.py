"""Laws of one loss."""
