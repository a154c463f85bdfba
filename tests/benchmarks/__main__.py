"""Prints the tables of docs/performance.md. Run it with `python tests/benchmarks`."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))  # for the tests' oracle

import scale
import speed

for table in (speed, scale):
    print("| " + " | ".join(table.HEADINGS) + " |")
    print("|" + "---|" * len(table.HEADINGS))
    for row in table.rows():
        print("| " + " | ".join(row) + " |", flush=True)
    print()
