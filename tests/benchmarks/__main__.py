"""Prints the tables of docs/performance.md. Run it with `python tests/benchmarks`."""

import importlib
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))  # for the tests' oracle

TABLES = [
    "cookbook",
    "speed",
    "scale",
    "everyday",
    "growth",
    "beyond_me",
    "field",
    "kinked_sums",
    "closed_forms",
    "tails",
]

for table in map(importlib.import_module, sys.argv[1:] or TABLES):
    print("| " + " | ".join(table.HEADINGS) + " |")
    print("|" + "---|" * len(table.HEADINGS))
    for row in table.rows():
        print("| " + " | ".join(row) + " |", flush=True)
    print()
