"""Lines moved onto a common lattice, and the law of their sum there."""
