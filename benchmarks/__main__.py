"""Runs the benchmarks and prints a Markdown table: `python -m benchmarks [TOPIC ...]`."""

import importlib
import sys
from pathlib import Path


def main(topics: list[str]) -> None:
    print("| Job | Peer | Peer's cost over ours | Target | Met | Detail |\n|---|---|---|---|---|---|")
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        if topics and path.stem.removeprefix("bench_") not in topics:
            continue
        for result in importlib.import_module(f"benchmarks.{path.stem}").run():
            ratio = "not run" if result.ratio is None else f"{float(f'{result.ratio:.3g}'):,g}"
            met = "" if result.ratio is None else "yes" if result.ratio >= result.target else "**no**"
            print(
                f"| {result.job} | {result.peer} | {ratio} | {result.target:.3g} | {met} | {result.detail} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
