"""`simulate_trials`: every trial of a simulation, as a tidy table."""

from base64 import b64decode, b64encode
from collections.abc import Sized
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from psml_utils import checks
from psml_utils.arrays import Array
from psml_utils.checks import InputError
from psml_utils.scenarios import Scenario, checked
from psml_utils.simulation.checkpoints import Checkpoints
from psml_utils.simulation.chunks import CHUNK, Chunk, check_repeatable, chunk_sizes
from psml_utils.simulation.lineup import Method, Methods, line_up
from psml_utils.simulation.workers import run_chunks

_RUN = "these trials"  # a chunk is kept whole, under this name, and not method by method


def simulate_trials(
    scenario: Scenario,
    methods: Methods = (),
    intervals: Methods = (),
    level: float = 0.95,
    trials: int = 2000,
    seed: int = 0,
    workers: int | None = None,
    *,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run the trials of `simulate`, and keep every one.

    Parameters
    ----------
    scenario : Scenario
        The model, the rule and the truth.
    methods : list or dict
        As for `simulate`. It may be empty.
    intervals : list or dict
        Names from `psml_utils.intervals`, or functions ``f(model, data, rule)`` that return
        ``(lower, upper)``. A function is also given ``level`` and ``rng`` if it has those arguments.
    level : float
        The confidence level of the intervals.
    trials : int
        The number of experiments.
    seed : int
        The same seed gives the same trials as in `simulate`.
    workers : int, optional
        Processes to use, as for `simulate`.
    scheduler : str, optional
        The address of a Dask scheduler, as for `simulate`.
    checkpoints : path, optional
        A folder to resume from, as for `simulate`.
    progress : bool, optional
        Whether to show a bar, as for `simulate`.

    Returns
    -------
    DataFrame
        A row for each ``trial``, selected ``arm`` and ``method``, which names a method or an interval.
        ``truth`` is that arm's true value, and ``best`` the best arm's; it is missing if the rule has no
        direction. A method fills ``estimate``, and an interval ``lower`` and ``upper``. A trial in which the
        rule selects nothing has no row.

    Examples
    --------
    >>> from psml_utils import scenarios, simulate_trials
    >>> table = simulate_trials(scenarios.bernoulli(), ["ml"], ["bounded"], trials=100)
    >>> list(table.columns)
    ['trial', 'arm', 'truth', 'best', 'method', 'estimate', 'lower', 'upper']
    """
    estimators, bounds = _if_any(methods, "methods"), _if_any(intervals, "intervals")
    if not estimators and not bounds:
        raise InputError("There is nothing to simulate. Name some methods or intervals, such as ['ml'].")
    if shared := estimators.keys() & bounds.keys():
        raise InputError(f"A method and an interval are both called {min(shared)}. Rename one with a dict.")
    level, seed = checks.fraction("level", level), checks.whole("seed", seed, 0)
    sizes = chunk_sizes(checks.whole("trials", trials))
    check_repeatable(checked(scenario), seed, sizes[0], estimators, bounds)
    work = list(estimators.items()), list(bounds.items()), level
    store, wanted = Checkpoints(checkpoints, scenario, seed, {_RUN: work}), set(enumerate(sizes))
    parts = {
        row["chunk"]: _unpacked(row["columns"])
        for row in store.read()
        if (row["chunk"], row["trials"]) in wanted
    }
    tasks = [
        partial(_columns, scenario, estimators, bounds, level, seed, number, size)
        for number, size in enumerate(sizes)
        if number not in parts
    ]
    for number, part in run_chunks(tasks, workers, scheduler, progress, resumed=len(parts)):
        parts[number] = part
        if store.paths:
            store.write({"method": _RUN, "chunk": number, "trials": sizes[number], "columns": _packed(part)})
    return _tidy([parts.pop(number) for number in range(len(sizes))], list(estimators), list(bounds))


def _if_any(given: Methods | None, kind: str) -> dict[str, Method]:
    return {} if given is None or isinstance(given, Sized) and not len(given) else line_up(given, kind)


def _tidy(parts: list[dict[str, Array]], methods: list[str], intervals: list[str]) -> pd.DataFrame:
    """A column at a time, so that the table is never held twice."""

    def whole(name: str) -> Array:
        return np.concatenate([part.pop(name) for part in parts])

    names = methods + intervals
    columns = {name: np.repeat(whole(name), len(names)) for name in ("trial", "arm", "truth", "best")}
    rows = len(columns["trial"]) // len(names)
    columns["method"] = pd.Series(names).array.take(np.tile(np.arange(len(names)), rows))
    for column, filled in (("estimate", methods), ("lower", intervals), ("upper", intervals)):
        values = np.full((rows, len(names)), np.nan)
        for name in filled:
            values[:, names.index(name)] = whole(f"{column} {name}")
        columns[column] = values.ravel()
    return pd.DataFrame(columns, copy=False)


def _columns(
    scenario: Scenario,
    methods: dict[str, Method],
    intervals: dict[str, Method],
    level: float,
    seed: int,
    number: int,
    trials: int,
) -> tuple[int, dict[str, Array]]:
    chunk = Chunk(scenario, seed, number, trials)
    columns = {
        "trial": CHUNK * number + chunk.trial,
        "arm": chunk.data.selected,
        "truth": chunk.truth,
        "best": chunk.best,
    }
    for name, method in methods.items():
        columns[f"estimate {name}"] = chunk.fit(name, method).value.copy()  # not a view of all the arms
    for name, interval in intervals.items():
        columns[f"lower {name}"], columns[f"upper {name}"] = chunk.ends(name, interval, level)
    return number, columns


def _packed(columns: dict[str, Array]) -> dict[str, tuple[str, str]]:
    return {
        name: (values.dtype.str, b64encode(values.tobytes()).decode()) for name, values in columns.items()
    }


def _unpacked(columns: dict[str, tuple[str, str]]) -> dict[str, Array]:
    return {name: np.frombuffer(b64decode(text), kind) for name, (kind, text) in columns.items()}
