"""Text files of cells, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from xlrisk.errors import Refusal, shown
from xlrisk.models.tables.columns import Cells, transposed_chunks
from xlrisk.models.tables.numbers import NumberStyle, readings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_SAMPLE_LINES = 300
_BLOCK = 2**15
_LONG_FILE = 2**22
_NO_SEPARATOR, _NO_MARK = "\x1f", "\x1e"


def decode(content: bytes, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """A file's text with plain line ends, and a note if its encoding had to be guessed."""
    notes: tuple[str, ...] = ()
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not encoding and b"\0" in content[:400]:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise Refusal(f"--encoding: {shown(encoding)} is not known. Give one such as utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise Refusal(f"it is not text in {encoding}. Save it as CSV UTF-8, or give its --encoding.") from None
        text = content.decode("cp1252", "replace")
        notes = ("The file is not UTF-8, and is read as Windows-1252. If names look wrong, give its --encoding.",)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if re.search("[\0-\x08\x0e-\x19]", text[:_BLOCK]):
        raise Refusal("it is neither text nor a workbook. Save it as CSV or .xlsx.")
    return (re.sub("\r+\n?", "\n", text.replace("\r\n", "\n")) if "\r" in text else text), notes


def _blocks(text: str) -> Iterator[str]:
    """Whole lines, few at first and then many at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (32 * _BLOCK if start else _BLOCK)) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str) -> Iterator[str]:
    # Block by block, as a StringIO takes four bytes for each character.
    return (line for block in _blocks(text) for line in io.StringIO(block))


@dataclass(frozen=True)
class DelimitedRows:
    """The rows of some text, split afresh each time that they are gone through. No separator means one column."""

    text: str
    separator: str | None

    def __iter__(self) -> Iterator[list[str]]:
        lines: Iterable[str] = _lines(self.text)
        if self.separator == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.separator or _NO_SEPARATOR, skipinitialspace=True)
        start = 1
        try:
            for row in reader:
                if reader.line_num - start > 50:
                    raise csv.Error
                start = reader.line_num + 1
                yield row
        except csv.Error:
            raise Refusal(f"line {start} has a quote that is not closed, or a cell that is far too long.") from None

    def transposed_chunks(self, style: NumberStyle) -> Iterator[list[Cells]]:
        """The cells column by column. Past its titles, a long file is split by pandas, which is far faster."""
        is_long = len(self.text) > _LONG_FILE and self.separator != " "
        if not is_long or any(block.count('"') % 2 for block in _blocks(self.text)):
            yield from transposed_chunks(self)
            return
        for place, block in enumerate(_blocks(self.text)):
            columns = _parsed(block, self.separator or _NO_SEPARATOR, style.mark or style.usual) if place else None
            yield from [columns] if columns else transposed_chunks(DelimitedRows(block, self.separator))


def _parsed(block: str, separator: str, mark: str | None) -> list[Cells] | None:
    """Columns that are arrays where they hold only plain numbers. None if the lines are uneven."""
    import pandas

    try:
        frame = pandas.read_csv(
            io.StringIO(block),
            sep=separator,
            decimal=mark if mark and mark != separator else _NO_MARK,
            engine="c",
            header=None,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return None
    return [
        cells.to_numpy(float) if cells.dtype.kind in "fiu" else cells.astype(str).tolist() for _, cells in frame.items()
    ]


def split(text: str, separator: str | None = None, decimal: str | None = None) -> DelimitedRows:
    """The rows of a file, by the separator that is given, declared by a first line "sep=;", or found."""
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        text, separator = text[declared.end() - 1 :], separator or declared[1]
    if separator is None:
        return DelimitedRows(text, _find_separator("".join(islice(_lines(text), _SAMPLE_LINES)), decimal))
    character = SEPARATORS.get(separator.lower(), "\t" if separator == r"\t" else separator)
    if len(character) != 1 or character in '"\n\r':
        raise Refusal(f"--separator: {shown(separator)} is not one. Give a character, or {', '.join(SEPARATORS)}.")
    return DelimitedRows(text, character)


def _is_words(row: Sequence[str]) -> bool:
    return any(any(map(str.isalpha, cell)) for cell in row) and not any(map(readings, row))


def _fit(sample: str, separator: str) -> tuple[bool, bool, bool] | None:
    """How well a separator splits some lines, or None if it leaves most whole."""
    try:
        rows = [row for row in DelimitedRows(sample, separator) if any(map(str.strip, row))]
    except Refusal:
        return None
    # Titles come first, so the later rows show the table's width.
    width, count = Counter(map(len, rows[len(rows) // 2 :] or [[]])).most_common(1)[0]
    if width < 2:
        return None
    quotes_whole = not any(cell.count('"') % 2 for row in rows[len(rows) // 2 :] for cell in row)
    return quotes_whole, any(len(row) == width and _is_words(row) for row in rows), 4 * count > len(rows)


def _find_separator(sample: str, decimal: str | None) -> str | None:
    fits = {separator: fit for separator in "\t;|," if (fit := _fit(sample, separator))}
    best = max(fits, key=fits.__getitem__, default=None)
    if best not in (",", None):
        return best
    lines = [line.strip() for line in sample.split("\n") if line.strip()]
    worded = [line for line in lines if any(map(str.isalpha, line)) and not readings(line)]
    figures = [line for line in lines if line not in worded]
    if figures and all(readings(line) for line in figures):
        if best is None or decimal == "," or (worded and "," not in worded[-1] and not fits[","][1]):
            _check_spaces(worded, figures)
            return None
        if not worded and decimal is None:
            example = next(line for line in figures if "," in line)
            raise Refusal(
                f"a line such as {shown(example)} may be one number or two columns. "
                'Add a header row, or give --separator "," or --decimal ",".'
            )
    if best is None and _fit(sample, " ") and any(len(line.split()) > 1 for line in figures or lines[-1:]):
        return " " if all(readings(line.split()[-1]) for line in figures or lines[-1:]) else None
    return best


def _check_spaces(worded: list[str], figures: list[str]) -> None:
    """Refuse lines that all read like "12 345", unless the header shows that they are one column."""
    widths = {len(line.split(" ")) if line.replace(" ", "").isdigit() else 1 for line in figures}
    if len(widths) == 1 and widths != {1} and (not worded or {len(worded[-1].split())} == widths):
        raise Refusal(
            f"a line such as {shown(figures[0])} may be one number or several columns. "
            'Give --separator space for columns, or --separator ";" for one number.'
        )


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """A CSV file that a spreadsheet opens with no text turned into a formula: such text gets a leading apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in rows)
    return buffer.getvalue().encode("utf-8-sig")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell
