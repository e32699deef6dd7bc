"""Writes scenarios.csv: 2,000 simulated years of four invented lines of business, in thousands."""

from pathlib import Path

import numpy as np

from xlrisk.capital import simulate

PORTFOLIO = """portfolio(
    lines=[gamma(mean=5200, cv=0.12), lognormal(mean=3100, cv=0.45), lognormal(mean=1800, cv=0.6),
           pareto(shape=2.8, scale=1100)],
    dependence=gumbel(tau=0.25))"""

if __name__ == "__main__":
    losses = simulate(PORTFOLIO, 2000).value
    table = np.column_stack([np.arange(1, len(losses) + 1), losses])
    header = "Scenario,Motor,Property,Liability,Marine"
    np.savetxt(Path(__file__).with_name("scenarios.csv"), table, "%d" + ",%.1f" * 4, header=header, comments="")
