"""Regenerate the docs' tables of results from the rows in experiments/results.

Usage: python scripts/docs/rebuild.py [--check]

A table stands between <!-- table: NAME --> and <!-- end -->. With --check nothing is written, and
the exit code says whether a page is out of date.
"""

import re
import sys
from pathlib import Path

import ablation_tables
import paper_tables
import result_tables

from ccgym.experiments.reporting.formats import markdown_table

ROOT = Path(__file__).parents[2]
_REGION = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def main(check: bool) -> int:
    tables, stale = paper_tables.build() | ablation_tables.build() | result_tables.build(), []
    for page in sorted((ROOT / "docs").glob("*.md")):
        old = page.read_text(encoding="utf-8")
        new = _REGION.sub(lambda m: f"{m[1]}\n{markdown_table(tables[m[2]])}\n{m[3]}", old)
        if new != old:
            stale.append(page.name)
            if not check:
                page.write_text(new, encoding="utf-8")
    print("Out of date:" if check else "Updated:", ", ".join(stale) or "nothing")
    return int(check and bool(stale))


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]))
