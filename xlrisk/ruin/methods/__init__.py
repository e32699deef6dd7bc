"""The ways to compute a ruin probability, a file each."""
