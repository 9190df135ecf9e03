"""`simulate_trials` and `relative_error`, against published constants and closed forms."""

import ctypes
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from psml_utils import estimators, intervals, relative_error, scenarios, simulate, simulate_trials
from psml_utils.checks import InputError
from psml_utils.models import IndependentGaussian
from psml_utils.rules import RandomRule, Significant, Top, largest, smallest
from psml_utils.scenarios import Scenario
from psml_utils.simulation import simulate_chunks
from psml_utils.simulation import trials as trials_module
from tests.reference import assert_mean

# Bechhofer (1954): the samples an arm that find a lead of 0.1 sd with chance 0.75, 0.90, 0.95 and 0.99.
BECHHOFER = {2: (91, 329, 542, 1083), 3: (206, 498, 735, 1309), 4: (283, 602, 851, 1442)}
FIVE = IndependentGaussian(5, 1, 1)


def normal_truth(rng, size):
    return rng.normal(size=(size, 5))


@pytest.mark.parametrize("arms", BECHHOFER)
def test_correct_selection_at_bechhofers_sizes(arms):
    for n, chance in zip(BECHHOFER[arms], (0.75, 0.9, 0.95, 0.99)):
        scenario = Scenario(IndependentGaussian(arms, n), largest, [0.1] + [0] * (arms - 1))
        table = simulate_trials(scenario, ["ml"], trials=20_000)
        assert_mean(table.truth == table.best, chance)


@pytest.mark.parametrize("rule", [largest, Top(2), Significant(0.2, 1)])
def test_the_trials_are_those_of_simulate(rule):
    scenario = Scenario(FIVE, rule, normal_truth)
    table = simulate_trials(scenario, ["ml", "umvcue"], trials=1100, seed=2)
    summary = simulate(scenario, ["ml", "umvcue"], 1100, 2).set_index("method")
    for method, rows in table.groupby("method"):
        error = rows.estimate - rows.truth
        for name, values in {"bias": error, "psmse": error**2}.items():
            by_trial = (values - values.mean()).groupby(rows.trial).sum()
            assert summary[name][method] == pytest.approx(values.mean())
            assert summary[f"{name}_se"][method] == pytest.approx(np.hypot.reduce(by_trial) / len(rows), 0.01)


@pytest.mark.parametrize("rule, sign", [(largest, 1), (smallest, -1)])
def test_regret_under_a_normal_truth(rule, sign):
    table = simulate_trials(Scenario(FIVE, rule, normal_truth), ["ml"], trials=20_000)
    most = integrate.quad(lambda z: 5 * z * stats.norm.pdf(z) * stats.norm.cdf(z) ** 4, -9, 9)[0]
    assert_mean(sign * table.best, most)
    assert_mean(sign * (table.best - table.truth), most * (1 - np.sqrt(0.5)))


def test_the_bias_and_coverage_of_significant_results():
    scenario = Scenario(IndependentGaussian(5, 1), Significant(0.05, 1, "upper"), np.ones(5))
    table = simulate_trials(scenario, ["ml"], ["conditional"], level=0.8, trials=3000)
    ml, interval = (table[table.method == name] for name in ("ml", "conditional"))
    assert_mean(ml.estimate, stats.truncnorm.mean(0.96, np.inf, loc=1))
    assert_mean(interval.truth.between(interval.lower, interval.upper), 0.8)
    assert table.best.isna().all() and ml.lower.isna().all() and interval.estimate.isna().all()


def test_a_rule_that_selects_nothing_gives_an_empty_table():
    scenario = Scenario(FIVE, Significant(1e-12, 1), np.zeros(5))
    assert simulate_trials(scenario, ["ml", "sa_psml"], ["bounded"], trials=600).empty
    with pytest.raises(InputError, match="selected 0 arms"):
        simulate(scenario, ["ml"], 600)


def test_an_own_interval_gets_the_level():
    def own(model, data, rule, level):
        return intervals.naive(model, data, rule, level)

    table = simulate_trials(scenarios.bernoulli(), [], ["naive", own], level=0.7, trials=20)
    assert np.array_equal(table.lower[::2], table.lower[1::2])
    with pytest.raises(InputError, match=r"The interval ml must return \(lower, upper\)"):
        simulate_trials(scenarios.bernoulli(), [], [estimators.ml], trials=20)


@pytest.mark.parametrize(
    "theta, message",
    [
        (lambda rng, size: rng.normal(size=5), r"must have the shape \(500, 5\)"),
        (lambda rng: rng.normal(size=5), "raised TypeError"),
        (lambda rng, size: np.random.default_rng().normal(size=(size, 5)), "no seed controls"),
    ],
)
def test_a_faulty_truth_is_named(theta, message):
    with pytest.raises(InputError, match=message):
        simulate_trials(Scenario(FIVE, largest, theta), ["ml"], trials=10)


def test_a_method_that_no_seed_controls_gets_a_warning():
    def noisy(model, data, rule):
        return np.random.default_rng().normal(size=len(data))

    with pytest.warns(UserWarning, match="noisy draws random numbers that no seed controls"):
        simulate_trials(scenarios.bernoulli(), [noisy], trials=10)


def test_what_cannot_travel_runs_in_one_process():
    lock, identity = threading.Lock(), ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(float)

    def held(model, data, rule):
        with lock:
            return np.array([identity(value) for value in estimators.ml(model, data).value])

    table = simulate(scenarios.bernoulli(), ["ml", held], 600)
    assert table.psmse[0] == table.psmse[1]
    with pytest.raises(InputError, match="run with workers=1"):
        simulate(scenarios.bernoulli(), [held], 600, workers=2)


def test_the_paired_ratio_and_its_standard_error():
    # With no selection, split's error is ML's plus an independent one of the same size.
    scenario, trials = Scenario(FIVE, RandomRule([1, 0, 0, 0, 0]), np.zeros(5)), 30_000
    for table, slack in [
        (simulate_trials(scenario, ["ml", "split"], ["naive"], trials=trials), 0.05),
        (simulate_chunks(scenario, ["ml", "split"], trials), 0.3),
    ]:
        ml, split = relative_error(table).itertuples()
        assert (ml.ratio, ml.ratio_se) == (1, 0)
        assert split.ratio_se == pytest.approx(np.sqrt(8 / trials), slack)
        assert abs(split.ratio - 2) < 4 * split.ratio_se


def test_settings_must_be_told_apart():
    tables = [
        simulate_trials(scenarios.bernoulli(d), ["ml", "split"], trials=50).assign(d=d) for d in (0, 0.1)
    ]
    both = relative_error(pd.concat(tables), by="d")
    assert both.iloc[2:, 1:].to_numpy().tolist() == relative_error(tables[1]).to_numpy().tolist()
    errors = (tables[1].estimate - tables[1].truth).abs().to_numpy()
    assert both.loses[3] == np.mean(errors[1::2] > errors[::2] + 1e-12)
    with pytest.raises(InputError, match="several settings"):
        relative_error(pd.concat(tables))


def test_a_run_resumes_from_its_checkpoints(tmp_path, monkeypatch):
    scenario = Scenario(FIVE, Top(2), normal_truth)
    run = partial(simulate_trials, scenario, ["ml"], ["naive"], checkpoints=tmp_path)
    run(trials=700)
    expected, other_level = simulate_trials(scenario, ["ml"], ["naive"], trials=1100), run(0.5, 10)
    computed, original = [], trials_module._columns
    monkeypatch.setattr(
        trials_module, "_columns", lambda *given: computed.append(given[-2]) or original(*given)
    )
    pd.testing.assert_frame_equal(run(trials=1100), expected)
    assert computed == [1, 2] and other_level.lower[1] > expected.lower[1]


@pytest.mark.parametrize("method", [estimators.sa_psml, estimators.sa_averaged])
def test_our_methods_with_other_settings_are_given_the_seeded_generator(method):
    first, again = (
        simulate_trials(scenarios.bernoulli(), [partial(method, steps=2)], trials=9) for _ in "12"
    )
    pd.testing.assert_frame_equal(first, again)


def test_the_methods_of_one_table_can_be_given_to_the_next_run():
    scenario = Scenario(FIVE, largest, normal_truth)
    first = simulate_trials(scenario, ["ml", "split"], trials=20)
    for names in (first["method"].unique(), np.array(["ml", "split"])):
        pd.testing.assert_frame_equal(simulate_trials(scenario, names, np.array([]), trials=20), first)
