"""What the headings and labels of a table say about the cells under and beside them."""

import re
import unicodedata
from datetime import date, time
from enum import Enum, auto


class Heading(Enum):
    LOSS = auto()
    SCENARIO = auto()
    IDENTIFIER = auto()
    PERIOD = auto()
    TIME = auto()
    REMARK = auto()
    LINE = auto()
    WEIGHT = auto()
    LEVEL = auto()
    TOTAL = auto()


_NUMBER = r"(?:id|no|nr|num|number|numero|nummer|n|#|index|idx)"
_SCENARIO = (
    r"(?:scenario|scen|szenario|escenario|cenario|sim|simulation|simulated|simulacion|simulazione|trial|iteration"
    r"|iter|path|run|lauf|replication|reali[sz]ation|draw|tirage|sample)s?"
)
_TIME = r"(?:year|yr|quarter|month|day|date|time|timestamp|datetime|jahr|annee|ano|anno|datum|fecha)"
_TOTAL = r"(?:(?:grand|sub|overall) ?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt|gesamtsumme|insgesamt)"
_OF_ALL = r"(?:portfolio|company|aggregate|gross|net|loss|losses|claims|cost|amount|k|m|000s?|[km]?(?:eur|usd|gbp|chf))"
_HEADINGS = {
    Heading.SCENARIO: rf"(?:{_NUMBER} (?:de |of )?)?{_SCENARIO}(?: ?(?:{_NUMBER}|year|name))?",
    Heading.PERIOD: rf"(?:time ?)?(?:period|periode|periodo|step)(?: ?{_NUMBER})?",
    Heading.TIME: rf"{_TIME}(?: ?{_NUMBER})?",
    Heading.IDENTIFIER: rf"{_NUMBER}|(?:row|event|seed|rank|key|ref|obs)(?: ?{_NUMBER})?|.+ (?:id|no|nr|number|#)",
    Heading.REMARK: r"(?:.+ )?(?:name|label|description|comment|note|remark|peril|region|currency|kommentar)s?",
    Heading.LINE: r"line|lob|line of business|business line|segment|class|branch|sparte|variable",
    Heading.WEIGHT: r"(?:scenario )?(?:weights?|probability|probabilities|prob|likelihood|gewicht|poids|probabilite)",
    Heading.LEVEL: r"percentile|quantile|return period(?: .+)?|[ao]ep|cdf|(?:cumulative|exceedance) prob(?:ability)?",
    Heading.TOTAL: rf"(?:{_OF_ALL} )?{_TOTAL}(?: {_OF_ALL})*|all lines|total of (?:all )?lines",
}
_SUMMARY = (
    r"mean|average|avg|mittelwert|moyenne|median|min|minimum|max|maximum|count"
    r"|sd|std|stdev|std dev|st dev|standard deviation|variance|cv|(?:[\d ]+ )?(?:t?var|cte|percentile|quantile)[\d ]*"
)
_MISSING = r"n ?a|nan|null|none|nil|missing|tbd|tbc|error|[+-]?inf|infinity|true|false"
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = (
    rf"(?:\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}|\d{{4}}[-/](?:0[1-9]|1[0-2])|(?:0?[1-9]|1[0-2])/\d{{4}}"
    rf"|(?:\d{{1,2}}\.?[- ]?)?{_MONTH}[- ]?(?:\d{{1,2}},? )?\d{{2,4}}|\d{{4}}[- ]?q[1-4]|q[1-4][- ]?\d{{4}})"
    r"(?:[ t]\d{1,2}:\d{2}.*)?"
)


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation: "ScénarioID" gives "scenario id"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zA-Z])", " ", text[:200])
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|#", letters.casefold()))


def heading(name: str) -> Heading:
    words = plain(name)
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), Heading.LOSS)


def mentions_time(name: str) -> bool:
    """As "Accident year" does. So does "Prior year", a line of reserves: only the values can settle it."""
    words = plain(name)
    return bool(re.fullmatch(rf"{_TIME} \D+|\D+ {_TIME}|ay|uy|uwy", words)) and not words.endswith("to date")


def is_plain_line(name: str) -> bool:
    """Whether nothing in a heading suggests anything but losses."""
    return heading(name) is Heading.LOSS and not mentions_time(name) and plain(name) not in ("", "unnamed 0")


def names_a_line(name: str) -> bool:
    """Whether a heading says outright that it has losses under it."""
    amounts = "loss(?:es)?|claims|line|lob|risk|truncation|deductible|limit"
    return bool(re.fullmatch(rf"[a-hxyz]|[lx] ?\d+|(?:.+ )?(?:{amounts}) ?\w?", plain(name)))


def names_a_scenario(name: str) -> bool:
    return bool(re.fullmatch(rf"{_SCENARIO} ?\d+", plain(name)))


def is_total(label: str) -> bool:
    """Whether a row's label is like "Total" or "2019 subtotal". "Total loss" is an event."""
    if not re.search("tota|s[ou]m|samt", label, re.IGNORECASE):
        return False
    return bool(re.fullmatch(rf"(?:\w+ )?{_TOTAL}|{_TOTAL} (?:\d+|of .+|all.*)", plain(label)))


def is_summary(cell: object) -> bool:
    """Whether a row's label makes it a total or a statistic of the others."""
    return isinstance(cell, str) and (is_total(cell) or bool(re.fullmatch(_SUMMARY, plain(cell))))


def is_wording(cell: object) -> bool:
    """Whether a cell holds words, as opposed to a mistyped number or a sign that one is missing."""
    if not isinstance(cell, str) or re.fullmatch(r"#\w.*[!?]|#N/A|Err:\d+|[-+(]?[\d.,' ]+ ?[a-zA-Z]{1,2}\d*", cell):
        return False
    return cell == "#" or (any(map(str.isalpha, cell)) and not re.fullmatch(_MISSING, plain(cell)))


def is_date(cell: object) -> bool:
    return isinstance(cell, date | time) or (isinstance(cell, str) and bool(re.fullmatch(_DATE, cell.lower())))
