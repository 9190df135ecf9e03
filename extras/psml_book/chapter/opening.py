"""A chapter's first step: its parameters as values, and the way that it shows figures and tables."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from psml_book import values
from psml_book.chapter import figures, prose, tables
from psml_utils import plots, results

_CHAPTERS = results.FOLDER.parents[1] / "notebooks"


def begin(namespace: dict[str, Any], chapter: str | None = None) -> None:
    """Read the values that papermill passed as `psml run` would, and show outputs the book's way.

    papermill hands over ``[3,4]`` or ``ml,sa_psml`` as text, and one number where a list is meant. So each
    parameter in ``namespace``, which is ``globals()``, takes the kind of its default in the book's
    ``chapter``. Released chapters give no name, and are recognised by their parameters.
    """
    plots.use_style()
    prose.numbers.clear()
    if shell := prose.shell():
        formatter = shell.display_formatter.ipython_display_formatter
        formatter.for_type(Figure, figures.show_picture)
        formatter.for_type(pd.DataFrame, tables.show_frame)
        formatter.for_type(pd.Series, lambda series: tables.show_frame(series.to_frame(series.name or "")))
    defaults = _defaults(_CHAPTERS / f"{chapter}.ipynb") if chapter else _likeliest_defaults(namespace)
    for name, default in defaults.items():
        given = namespace.get(name)
        # Anything else, such as an array or a function, is a value that the reader wrote.
        if isinstance(given, str | int | float) or (isinstance(given, list) and isinstance(default, list)):
            namespace[name] = given if given == default else values.typed(name, given, default)


def _defaults(path: Path) -> dict[str, Any]:
    cells = json.loads(path.read_bytes())["cells"]
    source = "".join(
        line for cell in cells if "parameters" in cell["metadata"].get("tags", []) for line in cell["source"]
    )
    return {name: parameter.default for name, parameter in values.assignments(source).items()}


def _likeliest_defaults(namespace: dict[str, Any]) -> dict[str, Any]:
    """Those of the chapter that shares most parameters. It may have gained a few since it was copied."""
    chapters = [_defaults(path) for path in sorted(_CHAPTERS.glob("[!.]*.ipynb"))]
    return max([{}, *chapters], key=lambda defaults: sum(1 if name in namespace else -2 for name in defaults))
