"""Risk measures and capital allocation."""
