"""A template's pages, each with a title, an introduction and the status banner."""

from collections.abc import Sequence

from xlrisk.workbook.addresses import Area, Place, address
from xlrisk.workbook.kit import style
from xlrisk.workbook.kit.draft import Draft
from xlrisk.workbook.kit.pane import Pane
from xlrisk.workbook.kit.status import ALL_WELL, write_checks


class Page(Pane):
    """A sheet. Its first column is a margin."""

    def __init__(
        self, draft: Draft, name: str, title: str, intro: str, widths: Sequence[float], long: bool, status: str
    ) -> None:
        super().__init__(draft, name, 1, 2, widths)
        self.worksheet = sheet = draft.writer.add_worksheet(name)
        self._is_long = long
        self.breaks: list[int] = []  # the rows that end printed pages
        sheet.hide_gridlines(2)
        sheet.set_default_row(style.ROW_HEIGHT * 0.75 + 0.01)  # at exactly 15 points the height is not stored
        sheet.set_column_pixels(0, 0, 14)
        for index, width in enumerate(widths, 1):
            sheet.set_column_pixels(index, index, style.pixels(width))
        sheet.set_row_pixels(0, 44)
        draft.put(self.place(), title, "title")
        self.skip()
        if intro:
            self.text(intro)
        sheet.set_row_pixels(self.row - 1, 22 if sum(widths) > 120 else 44)
        self.banner = draft.put(self.place(), status, "banner")
        self.skip()

    def finish(self) -> Area:
        """Set up printing and the marking of refusals, and give the cells below the banner."""
        sheet, right = self.worksheet, self.left + len(self.widths) - 1
        body = Area(self.banner.area.top + 1, self.left, max(self.row - 1, self.banner.area.top + 1), right)
        first, add_format = address(*body.corner), self.draft.writer.add_format
        for cells, test, look in (
            (self.banner.area, f'LEFT({self.banner.area.absolute},{len(ALL_WELL)})<>"{ALL_WELL}"', style.ALARM),
            (body, f'LEFT({first},4)="#XR!"', style.ALARM | {"num_format": ';;;"refused"'}),
            (body, f"ISNA({first})", {"font_color": style.RULE}),
        ):
            sheet.conditional_format(
                str(cells), {"type": "formula", "criteria": f"={test}", "format": add_format(look)}
            )
        if not self._is_long and sum(map(style.pixels, self.widths)) > body.bottom * style.ROW_HEIGHT:
            sheet.set_landscape()
        sheet.set_h_pagebreaks(self.breaks)
        sheet.set_paper(style.A4)
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.center_horizontally()
        if not sheet.hidden:  # LibreOffice prints a hidden sheet that has a print area
            sheet.print_area(0, self.left - 1, body.bottom - 1, right - 1)
        sheet.fit_to_pages(1, 0 if self._is_long else 1)
        sheet.set_footer("&L&8&F, &A&R&8Page &P of &N" if self._is_long else "&L&8&F, &A&R&8xlrisk")
        sheet.ignore_errors(
            {"formula_differs": str(body), "formula_range": str(body), "empty_cell_reference": str(body)}
        )
        return body


class Book:
    """A workbook as it is built. One that has no formulas to watch states its `status` instead."""

    def __init__(self, title: str, status: str | None = None) -> None:
        self.draft, self._status = Draft(title), status
        self._pages: list[Page] = []
        self._checks: list[tuple[str, str]] = []

    def page(
        self, name: str, title: str, intro: str = "", *, widths: Sequence[float] | int = 13, long: bool = False
    ) -> Page:
        """A new sheet, with so many equal columns or with these widths. It prints on one page unless it is `long`."""
        widths = [style.COLUMN_WIDTH] * widths if isinstance(widths, int) else widths
        self._pages.append(Page(self.draft, name, title, intro, widths, long, self._status or "=status"))
        return self._pages[-1]

    def workings(self, name: str = "Workings", widths: int = 13) -> Page:
        """A new hidden sheet."""
        page = self.page(name, name, widths=widths)
        page.worksheet.hide()
        return page

    def check(self, condition: str, message: str) -> None:
        """Unless the condition holds, the banner shows the message and `xlrisk calc` fails."""
        self._checks.append((condition.removeprefix("="), message))

    def close(self) -> bytes:
        """The file, with no values stored yet."""
        bodies = [Place(page.sheet, page.finish()) for page in self._pages]
        if not self._status:
            write_checks(self.draft, bodies, self._checks)
        return self.draft.close()
