"""The parts from which templates are built: pages of inputs, results, tables and charts in one style."""

from xlrisk.workbook.kit.charts import Axis
from xlrisk.workbook.kit.page import Book, Page
from xlrisk.workbook.kit.pane import Pane
from xlrisk.workbook.kit.rules import (
    ANY_NUMBER,
    ANY_TEXT,
    LEVEL,
    NOT_NEGATIVE,
    POSITIVE,
    Rule,
    between,
    one_of,
    satisfying,
    whole,
)
from xlrisk.workbook.kit.style import AMOUNT, CHANCE, GENERAL, LEVEL_FORMAT, PERCENT, PRECISE, SCIENTIFIC, TEXT, WHOLE
from xlrisk.workbook.kit.tables import Column, Table

__all__ = [
    "AMOUNT",
    "ANY_NUMBER",
    "ANY_TEXT",
    "CHANCE",
    "GENERAL",
    "LEVEL",
    "LEVEL_FORMAT",
    "NOT_NEGATIVE",
    "PERCENT",
    "POSITIVE",
    "PRECISE",
    "SCIENTIFIC",
    "TEXT",
    "WHOLE",
    "Axis",
    "Book",
    "Column",
    "Page",
    "Pane",
    "Rule",
    "Table",
    "between",
    "one_of",
    "satisfying",
    "whole",
]
