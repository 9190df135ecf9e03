"""The parameters of a run: from the command line, and from and to a YAML file.

papermill only warns of a misspelt name; here it is refused.
"""

import json
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode

from psml_book.publishing import sources
from psml_book.values import Parameter, as_lists, assignments, typed
from psml_utils.checks import InputError

FILE = "parameters.yaml"
INJECTED = "injected-parameters"
PATH_WORDS = {"file", "path", "folder"}


def declared(notebook: NotebookNode) -> dict[str, Parameter]:
    """The assignments in the cell tagged ``parameters``."""
    return _assigned(notebook, "parameters")


def injected(notebook: NotebookNode) -> dict[str, Any]:
    """The values that papermill gave a notebook which is itself the result of a run."""
    assigned = _assigned(notebook, INJECTED).values()
    return {one.name: one.default for one in assigned if one.is_literal}


def _assigned(notebook: NotebookNode, tag: str) -> dict[str, Parameter]:
    cells = (cell for cell in notebook.cells if tag in cell.metadata.get("tags", []))
    return assignments(next((cell.source for cell in cells), ""))


def parse(pairs: Iterable[Sequence[Any]], known: Mapping[str, Parameter]) -> dict[str, Any]:
    """Turn pairs of a name and what was given for it into values of the same kind as the defaults."""
    values: dict[str, Any] = {}
    for name, given in pairs:
        if name not in known:
            raise InputError(f"there is no parameter {name!r}. {sources.suggestion(str(name), list(known))}")
        if name in values:
            raise InputError(f"parameter {name} is given twice")
        values[name] = _value(known[name], given)
    return values


def changed(values: Mapping[str, Any], known: Mapping[str, Parameter]) -> dict[str, Any]:
    """Those of `values` that differ from the defaults, in the chapter's order."""
    return {
        name: values[name] for name in known if name in values and not known[name].defaults_to(values[name])
    }


def read(path: Path, known: Mapping[str, Parameter]) -> dict[str, Any]:
    """The values in a YAML file of lines ``name: value``."""
    try:
        contents = path.read_bytes()
        given, tree = yaml.safe_load(contents), yaml.compose(contents, yaml.SafeLoader)
        json.dumps(given)  # as papermill will
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except TypeError:
        raise InputError(f"{path} holds a date or the like; put it in quotes to pass it as text") from None
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}," if mark else ""
        raise InputError(f"{path}{where} is not YAML; write one `name: value` on each line") from None
    if given is None:
        return {}
    if not isinstance(given, dict):
        raise InputError(f"{path} names no parameter; write one `name: value` on each line")
    try:
        names = [key.value for key, _ in tree.value]  # YAML itself lets the last of two lines win
        return changed(parse(((name, given.get(name)) for name in names), known), known)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write(
    folder: Path, values: Mapping[str, Any], known: Mapping[str, Parameter], notebook: Path, flags: str = ""
) -> None:
    """Record `values`, and the defaults too, since a later release may have others."""
    defaults = {name: as_lists(one.default) for name, one in known.items() if one.is_literal}
    lines = (
        yaml.safe_dump({name: value}, allow_unicode=True, default_flow_style=_flow(value), width=10_000)
        for name, value in (defaults | dict(values)).items()
    )
    name = notebook.stem if notebook in sources.notebooks() else str(notebook)
    command = f"psml run {shlex.quote(name)} -f {FILE} {flags}".rstrip()
    (folder / FILE).write_text(f"# To repeat this run: {command}\n{''.join(lines)}", encoding="utf-8")


def _flow(value: Any) -> bool | None:
    return None if isinstance(value, list | dict) else False  # a list on one line, and no braces round it


def _value(parameter: Parameter, given: Any) -> Any:
    name, default = parameter.name, parameter.default
    if given == default and parameter.is_literal and not os.path.isfile(str(given)):
        return default  # as a path, it leads from the chapter's folder
    is_path = name.rsplit("_", 1)[-1] in PATH_WORDS
    if is_path and str(given).lower() in ("none", "null"):
        return None
    may_be_path = isinstance(given, str) and isinstance(default, str | None)
    # The chapter runs in its own folder, so a path has to be pinned to the user's.
    if is_path or (may_be_path and Path(given).suffix and os.path.isfile(given)):
        path = os.path.abspath(os.path.expanduser(str(given)))
        if not os.path.exists(path):
            raise InputError(f"{name}: there is no file {given}")
        return path
    return typed(name, given, default)
