"""The hidden sheet behind the status banner. SUM skips text, so without a banner a refusal could pass unseen."""

from collections.abc import Sequence

from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.kit.draft import Draft

ALL_WELL = "OK."
_SHEET = "Checks"
_WELL = f"{ALL_WELL} Every formula has an answer. Yellow cells are inputs; the rest is calculated."
_ERRORS = "Some cells show errors. If they read #NAME?, the add-in is not loaded: run xlrisk install, or xlrisk calc."


def _text(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _first_refusal(place: Place) -> str:
    # The status finds this with a wildcard, which may pass over text of more than 255 characters.
    return f'=IFERROR(LEFT({_text(place.sheet + ": ")}&MID(VLOOKUP("#XR!*",{place},1,FALSE),6,255),255),"")'


def write_checks(draft: Draft, bodies: Sequence[Place], conditions: Sequence[tuple[str, str]]) -> None:
    """A row for each thing that is watched, with its complaint or nothing. The first complaint is the status."""
    refusals, errors = [], []
    for body in bodies:
        formulas = {
            place.area: formula
            for place, formula in draft.formulas.items()
            if place.sheet == body.sheet and place.area.overlaps(body.area)
        }
        if not formulas:
            continue
        top, bottom = min(area.top for area in formulas), max(area.bottom for area in formulas)
        columns = sorted({column for area in formulas for column in range(area.left, area.right + 1)})
        refusals += [_first_refusal(Place(body.sheet, Area(top, column, bottom, column))) for column in columns]
        test = "ISERR" if any("NA()" in formula for formula in formulas.values()) else "ISERROR"
        watched = Place(body.sheet, Area(top, columns[0], bottom, columns[-1]))
        errors.append(f'=IF(SUMPRODUCT(--{test}({watched}))>0,{_text(f"{body.sheet}: {_ERRORS}")},"")')
    # A condition that can't be evaluated follows from a refusal or an error, which is reported already.
    failures = [f'=IF(IFERROR({condition},TRUE),"",{_text(f"#XR! {message}")})' for condition, message in conditions]
    rows = refusals + failures + errors
    sheet = draft.writer.add_worksheet(_SHEET)
    sheet.hide()
    sheet.set_column(0, 0, 120)
    complaints = f"A2:A{len(rows) + 2}"
    first = f'IFERROR(SUBSTITUTE(VLOOKUP("?*",{complaints},1,FALSE),"#XR! ",""),"")'
    status = f'=IF(SUMPRODUCT(LEN({complaints}))=0,{_text(_WELL)},"Do not use these results. "&{first})'
    for row, formula in enumerate([status, *rows], 1):
        draft.put(Place(_SHEET, Area.at((row, 1))), formula, "plain")
    draft.define("status", Place(_SHEET, Area.at((1, 1))))
