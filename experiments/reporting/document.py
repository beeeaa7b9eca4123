"""Tables and figures that print, show in a notebook, and save as a folder."""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from ccgym.experiments.reporting import formats, latex
from ccgym.experiments.reporting.figures import canvas
from ccgym.experiments.reporting.figures.gallery import Gallery
from ccgym.experiments.reporting.tables.cells import Table, sentences
from ccgym.experiments.storage.records import Run
from ccgym.support.files import safe_file_name, write_atomically

PAGE, COMPETITION = "report.html", "competition.csv"
FIGURES, TABLES, IOH = _SUBFOLDERS = "figures", "tables", "ioh"
_RECEIPT = "<!-- Saved with this page: {} -->\n"


class Folder:
    """It notes the files that only some reports have, so that the next can tell them as ours."""

    def __init__(self, path: Path) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self._path, self._files = path, list[Path]()

    def add(self, *parts: str) -> Path:
        """The place for one such file."""
        file = self._path.joinpath(*parts)
        file.parent.mkdir(parents=True, exist_ok=True)
        self._files.append(file)
        return file

    def receipt(self) -> str:
        """A comment for the page, once the files are written."""
        return _RECEIPT.format(" ".join(map(self._digest, self._files)))

    def remove_leftovers(self) -> None:
        """Delete what the old page has a receipt for. A changed or renamed file is the user's."""
        page = self._path / PAGE
        text = page.read_text("utf-8", "replace") if page.is_file() else ""
        ours = set(" ".join(re.findall(_RECEIPT.format("(.*)").strip(), text)).split())
        found = {file for name in _SUBFOLDERS for file in (self._path / name).rglob("*")}
        for file in (found | {self._path / COMPETITION}).difference(self._files):
            if file.is_file() and self._digest(file) in ours:
                file.unlink()
                with suppress(OSError):  # up to the first folder that is not empty
                    for parent in file.relative_to(self._path).parents[:-1]:
                        (self._path / parent).rmdir()

    def _digest(self, file: Path) -> str:
        """Of the content, and of the path within its subfolder."""
        name = "/".join(file.relative_to(self._path).parts[1:]) or file.name
        return hashlib.sha256(name.encode(errors="replace") + file.read_bytes()).hexdigest()[:32]


class Document(ABC):
    given: Sequence[Run]  # as the user supplied them: whole, and without the rivals that we add

    @property
    @abstractmethod
    def figures(self) -> Gallery: ...

    @property
    @abstractmethod
    def _tables(self) -> list[Table]: ...

    @property
    @abstractmethod
    def _subtitle(self) -> str: ...

    @abstractmethod
    def _save_data(self, out: Folder) -> None: ...

    @property
    def remarks(self) -> str:
        """What holds for all tables, and is said once."""
        return ""

    @property
    def main_tables(self) -> list[Table]:
        return [table for table in self._tables if not table.is_detail]

    @cached_property
    def seconds(self) -> pd.DataFrame:
        """Apart from the other tables, since it alone differs when a study is repeated."""
        timed = [(*run.key, run.seconds) for run in self.given if run.seconds is not None]
        return pd.DataFrame(timed, columns=["problem", "method", "seed", "seconds"])

    def save(self, folder: str | PathLike[str], *, figures: bool = True) -> None:
        """Write the report as report.html, report.md and report.tex.

        Beside them, tables/ and figures/ are for a paper, and the other files hold the runs.

        Args:
            folder: where to write. What an earlier report saved there is removed, unless it was
                changed since.
            figures: False leaves out the figures, which take most of the time.
        """
        path = Path(folder)
        out = Folder(path)
        images = self._save_figures(out) if figures else {}
        for table in self._tables:
            name = safe_file_name(table.name or table.title)
            # A float stands alone in a paper, so each repeats the remarks.
            note = table.note if table.is_prose else sentences(self.remarks, table.note)
            text = latex.to_floats(replace(table, note=note), name)
            write_atomically(out.add(TABLES, f"{name}.tex"), text)
        self._save_data(out)
        out.remove_leftovers()
        page = formats.to_html(self._tables, images, self._subtitle, whole_page=True)
        write_atomically(path / PAGE, page + out.receipt())
        write_atomically(path / "report.md", formats.to_markdown(self._tables, self.remarks))
        write_atomically(path / "report.tex", latex.to_document(self._tables, self.remarks))

    def _save_figures(self, out: Folder) -> dict[str, bytes]:
        """Return the images for the page."""
        names, images = list(self.figures), {}
        panels = [name for name in names if name.startswith("convergence-")]
        if len(panels) == 1:  # "convergence" is then the same figure
            names.remove("convergence")
        for name in names:
            figure, stem = canvas.laid_out(self.figures[name]), safe_file_name(name)
            canvas.save(figure, out.add(FIGURES, f"{stem}.pdf"))
            out.add(FIGURES, f"{stem}.png").write_bytes(image := canvas.png(figure))
            if name not in panels or "convergence" not in names:
                images[name] = image
        return images

    def _figures_for_a_notebook(self) -> list[str]:
        return list(self.figures)

    def __repr__(self) -> str:
        return formats.to_text(self.main_tables, self.remarks)

    def _repr_html_(self) -> str:
        images = {name: canvas.png(self.figures[name]) for name in self._figures_for_a_notebook()}
        return formats.to_html(self._tables, images, self._subtitle, whole_page=False)
