"""Draws each printed page of a workbook or template as a PNG, through LibreOffice and pdftoppm."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.templates import find_template

# Without the add-in, a recalculation on loading would wipe the values.
_NEVER_RECALCULATE = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode"><value>1</value></prop></item>
</oor:items>"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", help="a workbook's path or a template's name")
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("--dpi", default="130")
    parser.add_argument("--pages", default="8", help="how many pages at most")
    parser.add_argument("--height", default="0", help="keep only so many pixels from the top of each page")
    arguments = parser.parse_args()
    if Path(arguments.book).is_file():
        book = Workbook(arguments.book)
    else:
        book = find_template(arguments.book).uncalculated()
        for problem in recalculate(book).problems:
            print(problem)
    stem = Path(arguments.book).stem
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        profile, copy = Path(scratch, "profile"), Path(scratch, stem + book.suffix)
        (profile / "user").mkdir(parents=True)
        (profile / "user" / "registrymodifications.xcu").write_text(_NEVER_RECALCULATE)
        book.save(copy)
        convert = ["--headless", "--convert-to", "pdf", "--outdir", scratch, str(copy)]
        subprocess.run(
            ["soffice", f"-env:UserInstallation={profile.as_uri()}", *convert],
            check=True,
            capture_output=True,
            timeout=300,
        )
        draw = ["-png", "-r", arguments.dpi, "-l", arguments.pages, "-H", arguments.height]
        subprocess.run(["pdftoppm", *draw, copy.with_suffix(".pdf"), arguments.folder / stem], check=True)
    print(*sorted(arguments.folder.glob(f"{stem}-*.png")), sep="\n")


if __name__ == "__main__":
    main()
