"""The docs' samples run, their links lead somewhere, and their tables match the rows.

A `python` block runs, and so does each command of an `sh` block; a `toml` block is saved under the
name in its first line. A `bash` block takes too long, so its commands are only parsed.
"""

import re
import shlex
import shutil

import pytest
import typer
from helpers import ROOT, python

import ccgym
from ccgym.experiments.cli import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORTER = {
    "learn(10_000)": "learn(1)",
    "learn(40_000)": "learn(1)",
    "n_steps=256": "n_steps=64",
    "--runs 10": "--runs 2",
}


def commands(block):
    pattern = r"(?:^|bin/)ccgym (.*)"
    return [shlex.split(line, comments=True) for line in re.findall(pattern, block, re.MULTILINE)]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub and the site make them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_to_a_heading_in_it(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert not broken


def test_the_pages_that_the_source_names_exist():
    files = (
        file for top in ("ccgym", "agents", "experiments") for file in (ROOT / top).rglob("*.py")
    )
    named = {
        name for file in files for name in re.findall(r"docs/[\w-]+\.md", file.read_text("utf-8"))
    }
    assert named
    assert not [name for name in named if not (ROOT / name).exists()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_samples(page, workdir, cli):
    shutil.copytree(ROOT / "examples", workdir / "examples")
    text, names = page.read_text(encoding="utf-8"), {"__name__": "sample"}
    for long, short in SHORTER.items():
        text = text.replace(long, short)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, names)
        elif language == "toml":
            (workdir / block.split()[1]).write_text(block)
        for name, *arguments in commands(block):
            if language == "sh":
                code, printed = cli(name, *arguments)
                assert code == 0, printed
            else:
                typer.main.get_command(app).commands[name].make_context(name, arguments)


def test_the_tables_match_the_committed_rows():
    assert "nothing" in python(ROOT / "scripts/docs/rebuild.py", "--check")


def test_the_citation_names_this_version():
    assert f"\nversion: {ccgym.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_local_dask_recipe_listens_on_loopback_only():
    """`--no-dashboard` alone still opens the dashboard's port on every interface."""
    recipe = (ROOT / "docs/studies.md").read_text(encoding="utf-8").split("SLURM")[0]
    scheduler, worker = re.findall(r"^dask .*", recipe, re.MULTILINE)
    for command in (scheduler, worker):
        assert "--host 127.0.0.1" in command
        assert "--dashboard-address 127.0.0.1:" in command
