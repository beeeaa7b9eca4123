"""A report: printed, and written into a folder."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting import figures, formats
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import Table, build_tables
from ccgym.experiments.storage.records import Run


@dataclass(frozen=True)
class Report:
    analysis: Analysis
    tables: list[Table]
    reference: str

    def write(self, out: Path, *, with_figures: bool) -> None:
        out.mkdir(parents=True, exist_ok=True)
        analysis, images = self.analysis, {}
        for name, figure in _figures(analysis, self.reference) if with_figures else ():
            (out / "figures").mkdir(exist_ok=True)
            images[name] = out / "figures" / f"{safe_file_name(name)}.png"
            figure.savefig(images[name], dpi=120)
            figure.savefig(images[name].with_suffix(".pdf"), metadata={"CreationDate": None})
        subtitle = (
            f"Runs: {len(analysis.runs):,}. Agents: {len(analysis.agents)}. "
            f"Problems: {len(analysis.problems)}. Lower fitness is better."
        )
        for name, text in {
            "report.md": formats.to_markdown(self.tables),
            "report.tex": formats.to_latex(self.tables),
            "report.html": formats.to_html(self.tables, images, subtitle),
        }.items():
            (out / name).write_text(text, encoding="utf-8")


def print_report(runs: Sequence[Run], reference_names: Sequence[str]) -> Report:
    """Without a named reference, take the paper's, or else the agent with the best mean rank."""
    analysis = Analysis(runs)
    default = REFERENCE_AGENT if REFERENCE_AGENT in analysis.agents else analysis.agents[0]
    references = list(dict.fromkeys(map(analysis.find_agent, reference_names))) or [default]
    tables = build_tables(analysis, references)
    formats.print_tables([table for table in tables if not table.is_detail])
    return Report(analysis, tables, references[0])


def safe_file_name(text: str) -> str:
    """Letters, digits and hyphens; a hash keeps apart names that differ in anything else."""
    safe = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:80]
    return safe if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _figures(analysis: Analysis, reference: str) -> Iterator[tuple[str, Figure]]:
    if len(analysis.agents) > 1:
        in_sweep_order = list(dict.fromkeys(run.agent for run in analysis.runs))
        sweep = figures.has_sweep(analysis)
        agents = in_sweep_order if sweep else analysis.agents
        yield "ablation" if sweep else "lead", figures.lead_bars(analysis, reference, agents)
    for problem in analysis.problems:
        if runs := figures.histories(analysis, problem):
            yield f"convergence-{problem}", figures.convergence(problem, runs)
            yield f"pulls-{problem}", figures.pulls(problem, runs)
