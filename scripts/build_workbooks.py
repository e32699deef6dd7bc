"""Rebuilds workbooks/*.xlsx from the templates: `python scripts/build_workbooks.py`."""

from pathlib import Path

from xlrisk.files import write_atomically
from xlrisk.workbook.templates import templates

FOLDER = Path(__file__).resolve().parent.parent / "workbooks"


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, template in templates().items():
        write_atomically(FOLDER / f"{name}.xlsx", template.build())
        print(f"Wrote workbooks/{name}.xlsx")


if __name__ == "__main__":
    main()
