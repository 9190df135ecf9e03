"""Every simulation behind a stored table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from psml_book.paper import readings
from psml_utils import scenarios
from psml_utils.scenarios import Scenario

TRIALS = 50_000
_LONG = [100, 250, 500, 1000, 2500, 5000, 10_000]
GRIDS: dict[str, tuple[str, Sequence[float]]] = {
    "linear_gaussian": ("n", [50, *_LONG]),
    "bernoulli": ("delta", [0.0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3]),
    "spectrum": ("n", _LONG),
    "spectrum_knn": ("n", _LONG[:5]),
}
MODELS = ("linear_gaussian", "bernoulli", "spectrum")
WEAK_SELECTOR: dict[str, Any] = {"points_per_arm": 10, "neighbours": 5, "training_n": None}
# Other ways to read what the paper leaves open or misprints.
READINGS: dict[str, dict[str, Any]] = {
    "printed formulas": {"printed": True},
    "threshold as a share": {"threshold_as": "share"},
    "stop at 0.3 se": {"tolerance": 0.3},
    "stop at 1 se": {"tolerance": 1.0},
    "stop at 3 se": {"tolerance": 3.0},
}


@dataclass(frozen=True)
class Study:
    """``build(**point)`` is simulated at each point. Work that the paper did not do may have fewer trials."""

    build: Callable[..., Scenario]
    points: Sequence[Mapping[str, Any]]
    methods: Sequence[str] | Mapping[str, Any]  # names, or names with their functions
    most_trials: int | None = None
    most_trials_of: Mapping[str, int] = field(default_factory=dict)

    def trials(self, method: str, wanted: int) -> int:
        return min(wanted, self.most_trials_of.get(method, self.most_trials or wanted))


def _points(scenario: str) -> list[dict[str, float]]:
    axis, values = GRIDS[scenario]
    return [{axis: value} for value in values]


def _main(scenario: str, *extra: str) -> Study:
    methods = ["ml", "first_stage", "split", *extra, "second_best", "sa_psml"]
    beyond = ["psml", "umvcue", "median_unbiased", "shrinkage", "sa_averaged"]
    slow = dict.fromkeys(["psml", "median_unbiased", "shrinkage", "sa_averaged"], 10_000)
    return Study(getattr(scenarios, scenario), _points(scenario), methods + beyond, most_trials_of=slow)


def _named(scenario: str, **settings: Any) -> Scenario:
    return getattr(scenarios, scenario)(**settings)


def _reading(scenario: str, reading: str, point: float) -> Scenario:
    return _named(scenario, **{GRIDS[scenario][0]: point}, **READINGS[reading])


def _grid_points(*names: str, **settings: Any) -> list[dict[str, Any]]:
    return [{"scenario": s, "point": float(p)} | settings for s in names for p in GRIDS[s][1]]


def _weak(n: int) -> Scenario:
    return scenarios.spectrum_knn(n, **WEAK_SELECTOR)


_BLACK_BOX = ["ml", "first_stage", "split", "sa_psml"]
_ANY_RULE = ["sa_averaged", "umvcue", "median_unbiased", "shrinkage"]
_DRAWS = [10, 30, 100, 300, 1000, 3000, 10_000]
STUDIES = {
    "linear_gaussian": _main("linear_gaussian", "james_stein", "cohen_sackrowitz"),
    "bernoulli": _main("bernoulli"),
    "spectrum": _main("spectrum"),
    "spectrum_knn": Study(
        scenarios.spectrum_knn,
        _points("spectrum_knn"),
        [*_BLACK_BOX, *_ANY_RULE],
        most_trials_of=dict.fromkeys(_ANY_RULE, 5000) | {"sa_averaged": 2500},
    ),
    "linear_gaussian_draws": Study(
        scenarios.linear_gaussian,
        [{"n": n, "draws": k} for n in (100, 250, 1000) for k in _DRAWS],
        ["sa_psml"],
    ),
    "spectrum_knn_weak": Study(
        _weak,
        _points("spectrum_knn"),
        [*_BLACK_BOX, "sa_averaged"],
        most_trials=2000,
        most_trials_of={"sa_averaged": 1000},
    ),
    "readings": Study(
        _reading,
        [
            {"scenario": s, "reading": r, "point": float(p)}
            for s in MODELS
            for r in READINGS
            for p in GRIDS[s][1]
        ],
        ["second_best", "sa_psml"],
        most_trials=5000,
    ),
    "stopped": Study(readings.as_share, _grid_points(*MODELS), readings.STOPPED, most_trials=5000),
    "share": Study(
        readings.as_share,
        readings.share_points(
            _grid_points(*MODELS, draws=1000),
            _grid_points("spectrum_knn", draws=1000)
            + [
                {"scenario": MODELS[0], "point": n, "draws": k}
                for n in (100.0, 250.0, 1000.0)
                for k in _DRAWS
            ],
        ),
        ["sa_psml"],
        most_trials=5000,
    ),
    "splits": Study(
        _named,
        [{"scenario": s, "split": split} for s in MODELS for split in readings.SPLITS],
        ["ml", "sa_psml", "psml"],
        most_trials=10_000,
        most_trials_of={"sa_psml": 2500},
    ),
    "sa_steps": Study(
        _named,
        [{"scenario": s, "steps": steps} for s in MODELS for steps in (1, 2, 3, 5, 10, 20, 50, 100, 200)],
        ["sa_psml", "sa_averaged"],
        most_trials=10_000,
        most_trials_of={"sa_averaged": 5000},
    ),
    "sa_draws": Study(
        _named,
        [{"scenario": s, "draws": k} for s in MODELS for k in [*_DRAWS, 30_000]],
        ["sa_psml"],
        most_trials=5000,
    ),
}
