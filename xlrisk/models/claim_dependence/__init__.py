"""Dependence between the successive claims of a process, however many there are."""
