"""The functions in Excel for Windows: the add-in, macro workbooks, and what the ribbon's buttons do."""
