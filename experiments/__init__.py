"""The lab: studies, their results and their reports."""

from ccgym.experiments.records import Run
from ccgym.experiments.results_files import load_results
from ccgym.experiments.running.runner import run_study

__all__ = ["Run", "load_results", "run_study"]
