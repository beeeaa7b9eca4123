"""Regenerate the docs' tables and figures from the rows in experiments/results.

Usage: python scripts/docs/rebuild.py [--check]

Each module *_tables.py and *_figures.py in this folder has a function `build`, which returns its
tables (or their Markdown) or figures by name. A table stands between <!-- table: NAME --> and
<!-- end --> in the README or a page of docs/, and a figure is saved as docs/figures/NAME.png.

With --check nothing is written, and the exit code says whether a table is out of date.
"""

import importlib
import re
import sys
from pathlib import Path
from typing import Any

from ccgym.experiments.reporting.figures.canvas import DPI
from ccgym.experiments.reporting.formats import markdown_table

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
_REGION = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def collect(kind: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for module in sorted(HERE.glob(f"*_{kind}.py")):
        built = importlib.import_module(module.stem).build()
        if twice := built.keys() & found.keys():
            raise ValueError(f"{module.name} repeats the names {', '.join(sorted(twice))}")
        found |= built
    return found


def _markdown(table: Any) -> str:
    return table if isinstance(table, str) else markdown_table(table)


def main(check: bool) -> int:
    tables, stale = collect("tables"), []
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        old = page.read_text(encoding="utf-8")
        new = _REGION.sub(lambda m: f"{m[1]}\n{_markdown(tables[m[2]])}\n{m[3]}", old)
        if new != old:
            stale.append(page.name)
            if not check:
                page.write_text(new, encoding="utf-8")
    print("Out of date:" if check else "Updated:", ", ".join(stale) or "nothing")
    if not check:
        for name, figure in collect("figures").items():
            figure.savefig(ROOT / f"docs/figures/{name}.png", dpi=DPI)
    return int(check and bool(stale))


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]))
