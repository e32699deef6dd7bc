"""Limits for large capital (Biard, Lefevre and Loisel 2008; Biard, Loisel, Macci and Veraverbeke 2009)."""
