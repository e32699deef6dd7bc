"""Joint laws of several lines."""
