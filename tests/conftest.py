import numpy as np
import pytest

from psml_utils import datasets
from psml_utils.simulation import run
from tests.records import simulated_totals

# These mostly start kernels, Sphinx or compilers. `make test` leaves them out, and CI does not.
LONG = (
    "released/test_chapters.py",
    "kernels/test_compiling.py",
    "simulation/test_interruptions.py",
    "paper/test_stored_tables.py",
    "chapter/test_figures.py",
    "publishing/test_book.py",
    "publishing/test_manual_examples.py",
    "publishing/test_run.py",
    "publishing/test_search.py",
    "publishing/test_sweep.py",
    "publishing/test_widgets.py",
)


def pytest_itemcollected(item):
    if item.path.as_posix().endswith(LONG):
        item.add_marker("long")


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    """One process, and no cluster or checkpoint folder from the shell that runs the tests."""
    monkeypatch.setenv("PSML_WORKERS", "1")
    for name in ("PSML_SCHEDULER", "PSML_CHECKPOINTS", "PSML_PROGRESS", "PSML_OUTPUT"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def computed(monkeypatch):
    """A list that gains ``(method, chunk)`` whenever this process computes one."""
    log, original = [], run.run_chunk

    def logged(scenario, methods, seed, chunk, trials):
        log.extend((method, chunk) for method in methods)
        return original(scenario, methods, seed, chunk, trials)

    monkeypatch.setattr(run, "run_chunk", logged)
    return log


@pytest.fixture(scope="module")
def known_rates():
    """A batch split from simulated totals, and each winner's true rate."""
    rng = np.random.default_rng(0)
    rates = rng.normal(0.3, 0.02, (3000, 6))
    (batch,) = datasets.split_counts(simulated_totals(rates, 400, rng), 100, 25, rng)
    return batch, rates[np.arange(len(rates)), batch.data.selected]
