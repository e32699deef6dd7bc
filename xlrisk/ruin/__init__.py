"""Ruin of a surplus process."""
