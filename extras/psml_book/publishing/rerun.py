"""Rerun one chapter into a folder: notebook, page, figures, tables and parameters.

Until a run ends, all that it has is hidden. So a folder with anything else in it must not be overwritten.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat

from psml_book.publishing import folders, parameters, sources
from psml_book.publishing.execute import ChapterFailed, execute
from psml_book.publishing.figures import save_figures
from psml_book.publishing.site import build_page
from psml_book.values import Parameter
from psml_utils.checks import InputError

NOTICE = """\
**This is a rerun.** Its figures, tables and computed sentences use the values below. The rest of the text \
was written for the defaults.

| changed | this run | default |
|---|---|---|
"""
# In a notebook that is itself the result of a run, by this release or the first.
EARLIER_NOTICE = re.compile(rf"{re.escape(NOTICE)}(\|.*\n)*|```{{note}}\nThis is a rerun .*\n```")
MEANING_OF_NONE = re.compile(r"\bNone (?:is|means|gives|takes|uses|shows) ([^;]+)")
TITLE = re.compile(r"^# .*$", re.MULTILINE)


def rerun(path: Path, values: Mapping[str, Any], out: Path | None, environment: Mapping[str, str]) -> Path:
    """Run the notebook at `path` with `values`, and return the folder that holds the results."""
    source = sources.read_notebook(path)
    known = parameters.declared(source)
    changes = parameters.changed(values or parameters.injected(source), known)
    key = folders.key_of(path.stem, sorted(changes.items()))
    out = out or folders.default(path.stem, key)
    folders.check_unused(out)
    with folders.unfinished(out, key) as work, TemporaryDirectory(dir=work) as scratch:
        variables = {
            "PSML_OUTPUT": scratch,
            "PSML_CHECKPOINTS": os.path.abspath(os.getenv("PSML_CHECKPOINTS") or work / "checkpoints"),
            "PSML_PROGRESS": os.getenv("PSML_PROGRESS") or str(int(sys.stderr.isatty())),
        }
        notebook = _execute(path, changes or values, variables | dict(environment))
        _announce(notebook, changes, known)
        folder = Path(scratch)
        nbformat.write(notebook, folder / f"{path.stem}.ipynb")
        parameters.write(folder, changes, known, path)
        save_figures(notebook, folder / "figures")
        build_page(path.stem, notebook, folder)
        folders.check_unused(out)  # another run may have ended here meanwhile
        for entry in folder.iterdir():
            entry.rename(out / entry.name)
    return out


def _execute(path: Path, changes: Mapping[str, Any], environment: Mapping[str, str]) -> nbformat.NotebookNode:
    listed = ", ".join(f"{name}={_shorten(repr(value))}" for name, value in changes.items())
    run = f"{path.stem} with {listed or 'its defaults'}"
    try:
        return execute(path, changes, environment)
    except InputError as error:
        raise InputError(f"{error} ({run})") from None
    except ChapterFailed as error:
        raise ChapterFailed(f"{run} failed: {error.summary}", error.traceback) from None


def _shorten(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:28]}...{text[-28:]}"


def _announce(
    notebook: nbformat.NotebookNode, changes: Mapping[str, Any], known: Mapping[str, Parameter]
) -> None:
    """List the changes under the title."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = EARLIER_NOTICE.sub("", cell.source)
    if not changes:
        return
    rows = [(_code(name), _code(repr(value)), _default(known[name])) for name, value in changes.items()]
    notice = NOTICE + "".join(f"| {' | '.join(row)} |\n" for row in rows)
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (title := TITLE.search(cell.source)):
            cell.source = f"{cell.source[: title.end()]}\n\n{notice}\n{cell.source[title.end() :]}"
            return
    notebook.cells.insert(0, nbformat.v4.new_markdown_cell(notice))


def _default(parameter: Parameter) -> str:
    """None tells a reader nothing, so say what the parameter's comment makes of it."""
    if parameter.source != "None":
        return _code(parameter.source)
    meaning = MEANING_OF_NONE.search(parameter.comment)
    return re.sub(r"[|*_$<`\[\\]", r"\\\g<0>", meaning[1]) if meaning else "left to the chapter"


def _code(text: str) -> str:
    fence = "`" * (text.count("`") + 1)
    return f"{fence} {text} {fence}".replace("|", "\\|")
