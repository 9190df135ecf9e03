"""Rerun a chapter for each combination of some parameters' values, and combine the results."""

import re
import shlex
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import psml_book
import psml_estimate
import psml_utils
from psml_book.publishing import folders, parameters, sources
from psml_book.publishing.rerun import rerun
from psml_book.values import FUNCTION, Parameter
from psml_utils.checks import InputError

TABLE, FIGURE = "sweep.csv", "sweep.png"


class Combination(NamedTuple):
    """One value of a swept parameter."""

    name: str
    value: Any
    label: Any  # in the combined table
    folder: str


def sweep(
    path: Path,
    values: Mapping[str, Any],
    lists: Mapping[str, str],
    out: Path | None,
    environment: Mapping[str, str],
) -> str:
    """Run the notebook with every combination of the values in `lists`. Return where to find the results."""
    # These bring pandas and seaborn, which a single run does not wait for.
    from psml_book.chapter.tables import write_table
    from psml_book.publishing import sweep_summary

    notebook = sources.read_notebook(path)
    known = parameters.declared(notebook)
    axes = [_points(name, listed, known) for name, listed in lists.items()]
    fixed = {name: value for name, value in parameters.changed(values, known).items() if name not in lists}

    # A finished value is not run again, so an edit in between has to start a new sweep.
    swept = [point.value for axis in axes for point in axis]
    code = [cell.source for cell in notebook.cells], _inputs([*fixed.values(), *swept])
    key = folders.key_of(path.stem, fixed, axes, code)
    out = out or folders.default(path.stem, key, can_resume=Path.is_dir)
    if not (out / folders.UNFINISHED / key).is_dir():
        folders.check_unused(out)
    labels = {}
    with folders.unfinished(out, key):
        for points in product(*axes):
            run = out / ",".join(point.folder for point in points)
            if folders.is_unused(run):
                rerun(path, fixed | {point.name: point.value for point in points}, run, environment)
            print(f"Finished {run / path.stem}.html", flush=True)
            labels[run] = {point.name: point.label for point in points}
        others = {name: parameter for name, parameter in known.items() if name not in lists}
        flags = shlex.join(word for pair in lists.items() for word in ("--sweep", *pair))
        parameters.write(out, fixed, others, path, flags)
        table = sweep_summary.table(labels)
        if table is None:
            return f"{path.stem} saves no table, so there is nothing to combine"
        write_table(table, out / TABLE)
        figure = sweep_summary.draw(table, *lists)
        if figure is None:
            return f"The combined table is {out / TABLE}; it has no numbers to draw"
        figure.savefig(out / FIGURE, dpi=130)
        figure.savefig((out / FIGURE).with_suffix(".pdf"))
    return f"The combined table is {out / TABLE}, and its figure {out / FIGURE}"


def _points(name: str, listed: str, known: Mapping[str, Parameter]) -> list[Combination]:
    texts = _split(listed)
    values = [parameters.parse([(name, text)], known)[name] for text in texts]
    for index, value in enumerate(values):
        if value in values[:index]:
            raise InputError(f"--sweep lists {name} = {texts[index]} twice")
    labels = map(_label, values, texts)
    return [Combination(name, *rest) for rest in zip(values, labels, _folder_names(name, texts))]


def _split(listed: str) -> list[str]:
    """Cut at the commas outside brackets, so that a value may be a list: ``[1,2],[3,4]``."""
    texts, depth = [""], 0
    for character in listed:
        depth += (character in "[({") - (character in "])}")
        if character == "," and not depth:
            texts.append("")
        else:
            texts[-1] += character
    texts = [text.strip() for text in texts]
    if not all(texts):
        raise InputError(f"--sweep needs values with commas between them, such as 2,5,10, not {listed!r}")
    if len(texts) == 1 and re.fullmatch(r"\[.*\]", texts[0]):
        return _split(texts[0][1:-1])  # the whole sweep, written as a list
    return texts


def _label(value: Any, text: str) -> Any:
    """What the combined table shows for a value: a number if it is one, and else what was typed."""
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    return value if isinstance(value, int | float) else text


def _folder_names(name: str, texts: list[str]) -> list[str]:
    """Such as ``M=5``, and numbered if two would be alike on some file system."""
    safe = [re.sub(r"[^\w.,+-]+", "_", text).strip("_.")[-40:] for text in texts]
    if len({text.lower() for text in safe}) < len(safe):
        safe = [f"{text}-{number}" for number, text in enumerate(safe, start=1)]
    return [f"{name}={text}" for text in safe]


def _inputs(values: Iterable[Any]) -> list[tuple[int, int]]:
    """The size and age of the library's sources, and of the user's files and modules that `values` name."""
    packages = (Path(one.__file__ or "").parent for one in (psml_utils, psml_estimate, psml_book))
    paths = sorted(path for package in packages for path in package.rglob("*.py"))
    for value in values:
        modules = (Path(*module.split(".")) for module in FUNCTION.findall(repr(value)))
        paths += [path for one in modules for path in (one.with_suffix(".py"), *sorted(one.rglob("*.py")))]
        if isinstance(value, str) and Path(value).is_absolute():
            paths.append(Path(value))
    return [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths if path.is_file()]
