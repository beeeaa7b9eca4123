"""A Sphinx extension that first gathers the manual's pages in the empty source folder.

The pages in the repository are plain Markdown. What only a site needs is added here: the menu,
from the lists of docs/contents.md; the reference; and a copy of each file that a page links to.
"""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from generated_pages import APART, api_entry, command_sections, file_page, is_shown
from public_names import ROOT, ROW, listed_names

DOCS = ROOT / "docs"
_CONTENTS = DOCS / "contents.md"
_PAGES = {page: page.name for page in DOCS.glob("*.md")} | {
    ROOT / "CONTRIBUTING.md": "contributing.md",
}
# Code is matched first, so that nothing in it is taken for a link.
_LINK = re.compile(
    r"(?P<ticks>`+)(?!`).*?(?<!`)(?P=ticks)(?!`)"
    r'|(?P<lead>\]\(|src=")(?!\w+:)(?P<path>[^)#"\s]+)',
    re.DOTALL,
)


class Stage:
    """The source folder. Links are rewritten to where their targets stand in it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._places = folder, dict(_PAGES)

    def add_page(self, source: Path) -> None:
        text = source.read_text(encoding="utf-8")
        if source == DOCS / "api.md":
            text = ROW.sub(lambda m: f"| [`{m[1].split('.')[-1]}`](project:api/{m[1]}.rst)", text)
            text += _menu([f"api/{name}" for name in listed_names()])
        elif source == DOCS / "commands.md":
            text = re.sub(r"^\| (`ccgym (\w+)`)", r"| [\1](#ccgym-\2)", text, flags=re.MULTILINE)
            text += command_sections()
        elif source == _CONTENTS:
            text = APART + text
        elif source == DOCS / "index.md":
            text += _menus(self._relinked(_CONTENTS.read_text(encoding="utf-8"), _CONTENTS))
        self.write(_PAGES[source], self._relinked(text, source))

    def write(self, place: str, text: str) -> None:
        self._new(place).write_text(text, encoding="utf-8")

    def _relinked(self, text: str, source: Path) -> str:
        to_top = "../" * self._places[source].count("/")

        def mend(match: re.Match[str]) -> str:
            if not match["path"]:
                return match[0]
            target = (source.parent / match["path"]).resolve()
            if not (target.exists() and target.is_relative_to(ROOT)):
                return match[0]  # for Sphinx to report
            return f"{match['lead']}{to_top}{self._place(target)}"

        return _LINK.sub(mend, text)

    def _place(self, target: Path) -> str:
        """Where a file of the repository stands on the stage. It is put there at first mention."""
        if target not in self._places:
            place = f"files/{target.relative_to(ROOT).as_posix()}"
            if is_shown(target):
                self._places[target] = place = f"{place}.md"
                self.write(place, self._relinked(file_page(target), target))
            else:
                self._places[target] = place
                shutil.copyfile(target, self._new(place))
        return self._places[target]

    def _new(self, place: str) -> Path:
        (self._folder / place).parent.mkdir(parents=True, exist_ok=True)
        return self._folder / place


def _menus(contents: str) -> str:
    """A menu for each section of the list of all pages."""
    return "".join(
        _menu([f"{title} <{page}>" for title, page in rows], section.partition("\n")[0])
        for section in contents.split("\n## ")[1:]
        if (rows := re.findall(r"^- \[(.+?)\]\(([\w-]+)\.md\)", section, re.MULTILINE))
    )


def _menu(entries: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _gather(app: Any) -> None:
    stage = Stage(Path(app.srcdir))
    for page in _PAGES:
        stage.add_page(page)
    for name in listed_names():
        stage.write(f"api/{name}.rst", api_entry(name))


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", _gather)
    return {"parallel_read_safe": True}
