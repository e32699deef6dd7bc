"""Tables as people keep them, in ranges, files and pandas: which cells are losses, and which only stand beside them."""
