"""Models fitted to data, and how well a model fits."""
