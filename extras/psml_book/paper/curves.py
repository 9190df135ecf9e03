"""Stored tables with columns of their own: the bound, the path of exact MBP, and the map of methods."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from psml_book.paper import cheap_settings
from psml_book.paper.method_map import method_map, worst_cases
from psml_book.paper.studies import GRIDS, MODELS
from psml_utils import gradients, scenarios
from psml_utils.bound import psi_crb
from psml_utils.estimators import mbp
from psml_utils.simulation.chunks import CHUNK, Chunk
from psml_utils.simulation.workers import run_tasks

_REPEATS = 5
_STEPS = 50
_PATH_TRIALS = 2000


def gaussian_bound(
    trials: int, seed: int, workers: int | None = None, scheduler: str | None = None
) -> pd.DataFrame:
    """The empirical Psi-CRB and arm 1's probability of selection, from five sets of 20 draws a trial."""
    draws = max(20 * trials, 20_000)
    tasks = [partial(_bound_at, int(n), draws, seed) for n in GRIDS["linear_gaussian"][1]]
    rows = sorted(run_tasks(tasks, workers, scheduler))
    return pd.DataFrame(rows, columns=["n", "draws", "psi_crb", "psi_crb_se", "probability"])


def _bound_at(n: int, draws: int, seed: int) -> tuple[object, ...]:
    scenario, rng = scenarios.linear_gaussian(n), np.random.default_rng([seed, n])
    runs = [
        psi_crb(scenario.model, scenario.rule, scenario.theta, draws=draws, rng=rng) for _ in range(_REPEATS)
    ]
    values, first = [run.value for run in runs], np.mean([run.probabilities[0] for run in runs])
    return n, draws, np.mean(values), np.std(values, ddof=1) / np.sqrt(_REPEATS), first


def exact_steps(
    trials: int, seed: int, workers: int | None = None, scheduler: str | None = None
) -> pd.DataFrame:
    """Bias and PSMSE after each Fisher step of MBP with the exact gradient, on `simulate`'s first trials."""
    tables, trials = [], min(trials, _PATH_TRIALS)
    for name in MODELS:
        tasks = [partial(_path_errors, name, seed, start, trials) for start in range(0, trials, CHUNK)]
        error = pd.concat(run_tasks(tasks, workers, scheduler)).sort_index()
        columns = {
            "bias": error.mean(),
            "bias_se": error.sem(),
            "psmse": (error**2).mean(),
            "psmse_se": (error**2).sem(),
        }
        tables.append(pd.DataFrame({"scenario": name, "steps": error.columns, "trials": trials} | columns))
    return pd.concat(tables, ignore_index=True)


def _path_errors(name: str, seed: int, start: int, trials: int) -> pd.DataFrame:
    scenario = getattr(scenarios, name)()
    data = Chunk(scenario, seed, start // CHUNK).data[: trials - start]
    exact, rows = gradients.exact(scenario.model, data, scenario.rule), np.arange(len(data))
    path = mbp(scenario.model, data, exact, steps=_STEPS, tolerance=0, keep_path=True).path
    return pd.DataFrame(path[rows, :, data.selected] - scenario.theta[data.selected, None], start + rows)


CURVES: dict[str, Callable[..., pd.DataFrame]] = {
    "linear_gaussian_bound": gaussian_bound,
    "exact_steps": exact_steps,
    "map": method_map,
    "map_worst": worst_cases,
    "cheap_settings": cheap_settings.search,
}
