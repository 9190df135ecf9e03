"""Held-out scoring against records whose truth is known. It also checks the chapter's stored scores."""

import os

import numpy as np
import pandas as pd
import pytest

from psml_book.released import holdout
from psml_utils import estimators, intervals, results
from psml_utils.checks import InputError
from tests.records import simulated_totals


def test_scores_agree_with_those_against_the_true_rates(known_rates):
    batch, truth = known_rates
    table = holdout.score_estimates([batch], ["first_stage", "james_stein", "split"]).set_index("method")
    assert table.index.tolist() == ["first_stage", "split"]
    baseline = np.mean((estimators.ml(batch.model, batch.data).value - truth) ** 2)
    for name, row in table.iterrows():
        error = getattr(estimators, name)(batch.model, batch.data).value - truth
        assert abs(row.bias_percent - 100 * error.mean() / truth.mean()) < 3 * row.bias_percent_se
        assert abs(row.psmse_ratio - np.mean(error**2) / baseline) < 3 * row.psmse_ratio_se


def test_a_function_is_scored_like_a_named_method(known_rates):
    def top(model, data, rule):
        return data.x.max(axis=1)

    table = holdout.score_estimates([known_rates[0]], ["first_stage", top]).set_index("method")
    assert table.loc["top"].tolist() == table.loc["first_stage"].tolist()


def test_standard_errors_match_the_spread_over_repeats():
    rng, repeats = np.random.default_rng(1), 60
    splits = (
        holdout.split_counts(simulated_totals(np.full((300, 4), 0.3), 400, rng), 100, 25, rng)
        for _ in range(repeats)
    )
    table = pd.concat(holdout.score_estimates(batches, ["split"]) for batches in splits)
    for score in ("bias_percent", "psmse_ratio"):
        assert table[score].std() == pytest.approx(table[f"{score}_se"].mean(), rel=4 / np.sqrt(2 * repeats))


def test_the_two_coverages_bracket_the_true_one(known_rates):
    batch, truth = known_rates
    table = holdout.score_intervals([batch]).set_index("interval")
    assert table.index.tolist() == ["naive", "conditional"]
    assert table.width["naive"] == 1 < table.width["conditional"]
    for name, row in table.iterrows():
        lower, upper = getattr(intervals, name)(batch.model, batch.data)
        coverage = np.mean((lower <= truth) & (truth <= upper))
        assert row.covers_rest < coverage < row.covers_whole + 3 * row.covers_whole_se


@pytest.mark.parametrize("control", [False, True])
def test_a_replay_draws_around_the_record_s_own_rates(control):
    totals = pd.DataFrame(
        {"experiment": np.repeat(range(300), 3), "successes": [50, 10, 90] * 300, "trials": 100}
    )
    (batch,) = holdout.replay_counts(totals, 80, 20, rng=0, control=control)
    assert (batch.rest == 0.9).all() and batch.model.arms == 3 - control
    assert batch.data.x.mean(axis=0) == pytest.approx([0.5, 0.1, 0.9][control:], abs=0.013)
    rows = holdout.score_posterior([batch], 0.8)
    assert rows.is_best.all() and rows.chance_best.min() > 0.99
    assert rows.covers.mean() == pytest.approx(0.8, abs=4 * np.sqrt(0.16 / 300))


def test_arms_that_truly_tie_share_the_best_place():
    totals = pd.DataFrame({"experiment": 0, "successes": [50, 50, 1], "trials": 100})
    assert holdout.score_posterior(holdout.replay_counts(totals, 80, 0, rng=0)).is_best.tolist() == [0.5]


def test_a_posterior_cannot_be_scored_against_a_noisy_truth(known_rates):
    with pytest.raises(InputError, match="every arm's true value"):
        holdout.score_posterior([known_rates[0]])


def test_a_single_stage_is_scored_without_the_methods_that_need_two():
    rng = np.random.default_rng(2)
    counts = holdout.split_counts(simulated_totals(np.full((50, 3), 0.3), 400, rng), 100, 0, rng)
    for batches in (counts, holdout.split_streams(rng.normal(size=(2000, 3)), 40, 0)):
        assert holdout.score_estimates(batches, ["ml", "split"]).method.tolist() == ["ml"]


def test_methods_of_which_none_applies_are_refused(known_rates):
    with pytest.raises(InputError, match="None of methods applies"):
        holdout.score_estimates([known_rates[0]], ["james_stein"])


@pytest.mark.skipif("PSML_UPWORTHY" not in os.environ, reason="set PSML_UPWORTHY to the archive's CSV file")
def test_the_stored_upworthy_scores_are_current():
    stored = pd.read_csv(results.FOLDER / "upworthy.csv")
    n_x, n_y, least, seed = stored.loc[0, ["n_x", "n_y", "min_impressions", "seed"]]
    batches = holdout.split_counts(holdout.upworthy(os.environ["PSML_UPWORTHY"], least), n_x, n_y, seed)

    scores = holdout.score_estimates(batches, rng=seed)
    assert scores.method.tolist() == stored.method.tolist()
    for score in ("bias_percent", "psmse_ratio"):
        assert ((scores[score] - stored[score]).abs() <= stored[f"{score}_se"]).all()
    assert scores.set_index("method").psmse_ratio["shrinkage"] <= 0.50

    stored = pd.read_csv(results.FOLDER / "upworthy_intervals.csv")
    stored = stored[stored.interval != "credible"]
    coverage = holdout.score_intervals(batches, stored.level[0], stored.interval[1:])
    pd.testing.assert_frame_equal(coverage, stored[coverage.columns], atol=1e-3)
