"""How Excel's functions take their arguments, which formualizer does not know.

Given an array where one value belongs, Excel repeats the call for each element, and formualizer silently takes the
first or none. A letter stands for each parameter: `v` takes one value, `r` takes a range or an array, and `a` also
makes the expression that it is given an array expression. Letters after "*" repeat. Functions not listed take values.
"""

_BY_SIGNATURE = {
    "*r": """AND AVEDEV AVERAGE AVERAGEA COLUMN COLUMNS CONCAT COUNT COUNTA COUNTBLANK DAVERAGE DCOUNT DCOUNTA DEVSQ
        DGET DMAX DMIN DPRODUCT DSTDEV DSTDEVP DSUM DVAR DVARP FORMULATEXT GCD GEOMEAN HARMEAN IMPRODUCT IMSUM
        ISFORMULA ISREF KURT LCM MAX MAXA MEDIAN MIN MINA MULTINOMIAL N OR PRODUCT ROW ROWS SHEET SHEETS SKEW SKEW.P
        STDEV STDEV.P STDEV.S STDEVA STDEVP STDEVPA SUM SUMSQ T TYPE VAR VAR.P VAR.S VARA VARP VARPA XOR""",
    "*a": """CHISQ.TEST CHITEST CHOOSECOLS CHOOSEROWS CORREL COVAR COVARIANCE.P COVARIANCE.S DROP F.TEST FILTER
        FREQUENCY FTEST GROWTH HSTACK INTERCEPT LET LINEST LOGEST MDETERM MINVERSE MMULT MODE MODE.MULT MODE.SNGL
        PEARSON RSQ SLOPE SORT SORTBY STEYX SUMPRODUCT SUMX2MY2 SUMX2PY2 SUMXMY2 TAKE TEXTJOIN TEXTSPLIT TOCOL TOROW
        TRANSPOSE TREND UNIQUE VSTACK ARRAYTOTEXT""",
    "r*v": """COUNTIF LARGE OFFSET PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK PERCENTRANK.EXC PERCENTRANK.INC
        QUARTILE QUARTILE.EXC QUARTILE.INC SMALL TRIMMEAN Z.TEST ZTEST""",
    "a*v": "INDEX IRR MIRR",
    "aa*v": "T.TEST TTEST XIRR",
    "v*r": "CELL NPV SUBTOTAL",
    "v*a": "FORECAST FORECAST.LINEAR LOOKUP XNPV",
    "vr*v": "HLOOKUP MATCH RANK RANK.AVG RANK.EQ VLOOKUP",
    "va*v": "XMATCH",
    "vaaa*v": "XLOOKUP",
    "vv*a": "AGGREGATE",
    "vv*r": "NETWORKDAYS WORKDAY",
    "vvv*r": "NETWORKDAYS.INTL SERIESSUM WORKDAY.INTL",
    "rv*r": "AVERAGEIF SUMIF",
    "r*rv": "AVERAGEIFS MAXIFS MINIFS SUMIFS",
    "*rv": "COUNTIFS",
}
_SIGNATURES = {name: signature for signature, names in _BY_SIGNATURE.items() for name in names.split()}

_ARRAY_RESULTS = """CHOOSECOLS CHOOSEROWS DROP FILTER FREQUENCY GROWTH HSTACK LINEST LOGEST MINVERSE MMULT MODE.MULT
    MUNIT RANDARRAY SEQUENCE SORT SORTBY TAKE TEXTSPLIT TOCOL TOROW TRANSPOSE TREND UNIQUE VSTACK"""
GIVES_ARRAY = frozenset(_ARRAY_RESULTS.split())
# These look at where a range is, so they can't be repeated over a copy of its values.
NEEDS_CELLS = frozenset({"CELL", "INDIRECT", "OFFSET", "SUBTOTAL"})


def parameter_kinds(function: str, count: int) -> str:
    leading, _, repeated = _SIGNATURES.get(function, "*v").partition("*")
    return (leading + repeated * count)[:count]
