"""Works a running LibreOffice as a user would. It runs in a Python that has `uno`, and takes lines of JSON."""

import json
import sys
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.document.MacroExecMode import USE_CONFIG


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Calc:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        while True:
            try:
                context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except NoConnectException:
                time.sleep(0.1)
        self.desktop = context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        self.document = None

    def open(self, url="private:factory/scalc"):
        if self.document:
            self.document.close(True)
        settings = properties(Hidden=True, MacroExecutionMode=USE_CONFIG)
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, settings)

    def _range(self, address):
        sheet, _, cells = address.rpartition("!")
        sheets = self.document.Sheets
        return (sheets.getByName(sheet) if sheet else sheets.getByIndex(0)).getCellRangeByName(cells)

    def type(self, entries):
        for address, entry in entries.items():
            cells = self._range(address)
            if ":" in address:
                cells.setArrayFormula(entry)
            else:
                cells.FormulaLocal = entry

    def fill(self, address, rows):
        """Numbers and text. A lone None clears its cell."""
        cells = self._range(address)
        if rows == [[None]]:
            cells.setFormula("")
        else:
            cells.setDataArray(tuple(map(tuple, rows)))

    def read(self, address):
        """Rows of numbers and text. An error is None."""
        return self._range(address).getDataArray()

    def calculate_all(self):
        start = time.perf_counter()
        self.document.calculateAll()
        return time.perf_counter() - start

    def save(self, url):
        self.document.storeToURL(url, properties(FilterName="Calc MS Excel 2007 XML"))

    def quit(self):
        if self.document:
            self.document.close(True)
        self.desktop.terminate()


if __name__ == "__main__":
    calc = Calc(sys.argv[1])
    for line in sys.stdin:
        action, *arguments = json.loads(line)
        print(json.dumps(getattr(calc, action)(*arguments)), flush=True)
