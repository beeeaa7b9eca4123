"""A Sphinx extension: small changes to how names, entries and figures are shown."""

import re
from itertools import cycle
from pathlib import Path
from typing import Any

from docutils import nodes
from PIL import Image
from public_names import NOT_CONSTRUCTED, listed_names
from sphinx import addnodes

_PIXELS_AN_INCH = 110  # so that labels are about as large as the text
_INCHES_FOR_A_PHONE = 6.5  # a figure that was drawn wider has labels too small to be shrunk
_BY_SPELLING = {each: name for name in listed_names() for each in (name, name.rpartition(".")[2])}
_PROBLEM_NAME = re.compile(r"((?:CEC20\d\d|AOB|Random|Overlapping)-\w+)")
_UNLINKED = (nodes.reference, nodes.title, addnodes.pending_xref, addnodes.download_reference)


def _link_first_mentions(app: Any, doctree: Any) -> None:
    """A public name in code font leads to its entry, and a docstring's docs/x.md to that page."""
    page = app.env.docname
    linked = {page}
    for code in list(doctree.findall(nodes.literal)):
        text = code.astext()
        if text in _BY_SPELLING:
            target = f"api/{_BY_SPELLING[text]}"
        elif page.startswith("api/") and (named := re.fullmatch(r"docs/(.+)\.md", text)):
            target = named[1]
        else:
            continue
        if target in linked or _is_inside(code, _UNLINKED):
            continue
        linked.add(target)
        link = addnodes.pending_xref(
            refdomain="std",
            reftype="doc",
            reftarget=f"/{target}",
            refdoc=page,
            refexplicit=text in _BY_SPELLING,  # else the page's title takes the file name's place
            refwarn=True,
        )
        code.replace_self(link)
        link += code


def _is_inside(node: Any, kinds: tuple[type, ...]) -> bool:
    return node is not None and (isinstance(node, kinds) or _is_inside(node.parent, kinds))


def _hide_constructor(app: Any, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    return ("", None) if name.rpartition(".")[2] in NOT_CONSTRUCTED else None


def _colon_after_names(app: Any, *arguments: Any) -> None:
    """Napoleon's two hyphens would stay two hyphens, since smart quotes are off."""
    lines = arguments[-1]
    lines[:] = [line.replace("** -- ", "**: ", 1) for line in lines]


def _keep_figures_readable(app: Any, doctree: Any) -> None:
    for image in doctree.findall(nodes.image):
        file = Path(app.srcdir, image["uri"])
        if file.suffix == ".png" and file.exists():
            image["scale"] = 100  # Sphinx links any scaled image to its file
            with Image.open(file) as picture:
                inches = picture.width / picture.info.get("dpi", [100])[0]
            image["width"] = f"{inches * _PIXELS_AN_INCH:.0f}px"
            image["classes"] += ["wide"] * (inches > _INCHES_FOR_A_PHONE)


def _keep_problem_names_whole(app: Any, doctree: Any) -> None:
    """A browser would break a line at their hyphen."""
    for text in list(doctree.findall(nodes.Text)):
        parts = _PROBLEM_NAME.split(text.astext())
        if len(parts) > 1 and not _is_inside(text, (nodes.literal_block,)):
            pieces = [
                nodes.inline(part, part, classes=["whole"]) if is_name else nodes.Text(part)
                for part, is_name in zip(parts, cycle([False, True]))
            ]
            text.parent.replace(text, pieces)


def setup(app: Any) -> dict[str, bool]:
    app.connect("doctree-read", _link_first_mentions)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("autodoc-process-docstring", _colon_after_names, priority=600)  # after Napoleon
    app.connect("doctree-read", _keep_figures_readable)
    app.connect("doctree-read", _keep_problem_names_whole)
    return {"parallel_read_safe": True}
