"""Ways to the law of a total, a file for each. Every module here is loaded into the register."""
