"""The rows in which S.26.13 reports a distribution."""

QUANTILES = (
    *(0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6),
    *(0.7, 0.75, 0.8, 0.9, 0.975, 0.98, 0.985, 0.99, 0.995, 0.997, 0.999),
)
SCR_LEVEL = 0.995
STATISTICS = ("SCR", "Mean", "Standard deviation")

_SCR_ROWS = {
    ("reserve", "gross"): 90,
    ("reserve", "net"): 360,
    ("premium", "gross"): 660,
    ("premium", "net"): 960,
    ("overall", "gross"): 1210,
    ("overall", "net"): 1460,
}


def distribution_rows(risk: str, basis: str) -> list[str]:
    """The row codes of the statistics, then of the quantiles."""
    return [f"R{_SCR_ROWS[risk, basis] + 10 * step:04d}" for step in range(len(STATISTICS) + len(QUANTILES))]
