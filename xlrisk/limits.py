"""Bounds on input that several parts share. Past one, the refusal comes before any work is done."""

MODEL_TEXT = 32_767  # what a cell holds
NESTING = 24
LINES = 1_000
SIMULATED_LINES = 100
PHASES = 500
MOMENT_ORDER = 100
QUESTIONS = 10_000  # levels, amounts or capitals in one call
SCENARIOS = 10_485_760
SIMULATED_VALUES = 250_000_000  # scenarios times lines
LATTICE_POINTS = 2**22
WORKBOOK_BYTES = 2**30  # unpacked
WORKBOOK_PARTS = 20_000
TEXT_FILE_BYTES = 2**30  # of a CSV file
RANGE_CELLS = 25_000_000  # that one formula works on, when a workbook is calculated
FORMULA_TERMS = 50_000
SWEEP_SCENARIOS = 100_000
SWEEP_OUTPUTS = 2_000  # cells
SECONDS = 60  # for all the levels or amounts of one call
MAGNITUDE = 1e100  # of a scale, a rate or another positive parameter, and of its inverse
