"""Released import paths whose code lives elsewhere. Each loads the very same object, on first use."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module and all below it. The longest match counts.
MODULES = {
    "psml_utils.chapter": "psml_book.chapter",
    "psml_utils.cli": "psml_book.cli",
    "psml_utils.cli.estimate": "psml_estimate.command",
    "psml_utils.estimators.few_counts": "psml_utils.priors.few_counts",
    "psml_utils.estimators.hierarchy": "psml_utils.priors.cluster",
    "psml_utils.experiment": "psml_estimate",
    "psml_utils.experiment.learning": "psml_utils.priors",
    "psml_utils.holdout": "psml_book.released.holdout",
    "psml_utils.holdout.programmes": "psml_book.holdout",
    "psml_utils.paper": "psml_book.paper",
    "psml_utils.paper.comparisons": "psml_book.released.stored_curves",
    "psml_utils.paper.verdicts": "psml_book.released.verdicts",
    "psml_book.paper.verdicts": "psml_book.released.verdicts",  # `from psml_utils.paper import verdicts`
    "psml_utils.publishing": "psml_book.publishing",
    "psml_book.publishing.values": "psml_book.values",  # where the line above leads the released path
}
# Names that a module hands on, under the module that holds them.
NAMES = {
    "psml_utils.kernels": {"psml_book.released.gradients": ["pooled_gradient"]},
    "psml_utils.kernels.sampling": {"psml_book.released.gradients": ["pooled_gradient"]},
    "psml_utils": {
        "psml_estimate": ["estimate"],
        "psml_utils.simulation": ["relative_error", "simulate", "simulate_trials"],
    },
    "psml_book.chapter": {
        "psml_book.released.comparison": ["Comparison", "compare"],
        "psml_book.released.sweeps": [
            "compare_with_stored",
            "grid_of",
            "show_curves",
            "show_runs",
            "stored_or_live",
            "sweep",
        ],
        "psml_utils.results": ["scaled"],
    },
    "psml_utils.plots": {
        "psml_book.released.figures": [
            "BIAS_LABEL",
            "PSMSE_LABEL",
            "against_ml",
            "bias_and_psmse",
            "keep_in_view",
            "legend_below",
        ],
    },
}


def forwarding(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of a module in `NAMES`."""

    def find(name: str) -> Any:
        for home, names in NAMES[module].items():
            if name in names:
                return getattr(import_module(home), name)
        if f"{module}.{name}" in MODULES:
            return import_module(f"{module}.{name}")
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def install() -> None:
    # First, or Python would find the file through the parent's path and run it again under the old name.
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        old = max((old for old in MODULES if f"{name}.".startswith(f"{old}.")), key=len, default=None)
        if old is None:
            return None
        return ModuleSpec(name, self, loader_state=MODULES[old] + name.removeprefix(old))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
