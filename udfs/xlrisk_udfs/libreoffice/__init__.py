"""The functions in LibreOffice Calc: Basic forwarders, a relay in the office's Python, and a worker in xlrisk's.

They are not a UNO add-in, because Calc hands an add-in a blank cell as 0, and saves its calls under names that Excel
does not know.
"""
