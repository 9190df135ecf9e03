"""The readers against published facts, and the splits against records whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from psml_utils import datasets, estimators
from psml_utils.checks import InputError
from tests.records import simulated_totals

HEADER = "clickability_test_id,impressions,clicks,test_week\n"


def test_the_stages_and_the_rest_add_up_to_the_winner_s_record():
    totals = pd.DataFrame(
        [("a", 40, 50), ("b", 0, 60), ("a", 0, 40), ("b", 55, 70), ("b", 0, 80), ("alone", 5, 90)],
        columns=["experiment", "successes", "trials"],
    )
    two, three = datasets.split_counts(totals, 20, 10, rng=0)
    for batch, winner, successes, trials in [(two, 0, 40, 50), (three, 1, 55, 70)]:
        assert batch.data.selected.tolist() == [winner]
        seen = 20 * batch.data.x[0, winner] + 10 * batch.data.y[0, winner]
        assert seen + (trials - 30) * batch.rest[0] == pytest.approx(successes)
        assert batch.whole[0] == pytest.approx(successes / trials)


def test_the_rest_is_unbiased_with_the_stated_variance(known_rates):
    batch, truth = known_rates
    for excess in (batch.rest - truth, (batch.rest - truth) ** 2 - batch.rest_variance):
        assert abs(excess.mean()) < 4 * excess.std() / np.sqrt(len(excess))


def test_streams_are_cut_in_time_order():
    samples = np.array([[1, 2], [-1, 2], [3, 9], [5, 0], [5, 2], [9, -4], [2, 1]])
    (batch,) = datasets.split_streams(samples, 2, 1)
    assert batch.data.x.tolist() == [[1, 4], [25, 2]]
    assert batch.data.y.tolist() == [[9, 0], [0, 16]]
    assert batch.rest.tolist() == [(25 + 25 + 81 + 4) / 4, (4 + 4 + 81 + 1) / 4]


def test_stages_that_use_up_the_record_are_refused():
    totals = simulated_totals(np.full((2, 2), 0.3), 100, np.random.default_rng(3))
    with pytest.raises(InputError, match="too little to hold out"):
        datasets.split_counts(totals, 80, 20)
    with pytest.raises(InputError, match="do not fit twice"):
        datasets.split_streams(np.ones((100, 2)), 50, 1)


def test_batting_holds_the_record_season_of_262_hits():
    totals = datasets.batting(2004, 2004, 300)
    assert totals.experiment.nunique() == 30
    assert totals.loc[totals.successes.idxmax()].tolist() == ["2004 SEA", 262, 704]
    assert totals.trials.min() >= 300


def test_radio_is_eight_streams_of_zero_mean_noise():
    samples = datasets.radio()
    assert samples.shape[1] == 8
    assert np.all(np.abs(samples.mean(axis=0)) < 4 * samples.std(axis=0) / np.sqrt(len(samples)))


def test_upworthy_drops_whole_tests_that_are_small_or_suspect(tmp_path):
    rows = ["kept,2000,5,201402", "kept,3000,9,201402", "small,1999,5,201402", "small,3000,9,201402"]
    rows += ["suspect,2000,5,201325", "suspect,3000,9,201324"]
    (tmp_path / "a.csv").write_text(HEADER + "\n".join(rows))
    totals = datasets.upworthy(tmp_path / "a.csv", 2000)
    assert totals.to_numpy().tolist() == [["kept", 5, 2000], ["kept", 9, 3000]]


def test_upworthy_reads_the_archive_as_a_spreadsheet_saves_it(tmp_path):
    text = "Archive\r\n\r\nTest ID;Headline;Impressions;Clicks;Test week\r\n"
    text += 'a;"Two\nlines";2.000;5;201402\r\n;;;;\r\na;Café;12.500;1.009;201402\r\n'
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16"))
    totals = datasets.upworthy(tmp_path / "a.csv", 2000)
    assert totals.to_numpy().tolist() == [["a", 5, 2000], ["a", 1009, 12500]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("", "empty"),
        (HEADER, "no rows"),
        ("test_id,clicks\na,1", 'no column called "impressions"'),
        (HEADER + "a,10,1,201402\na,10,11,201402", "row 3 has more clicks"),
        (HEADER + "a,ten,1,201402", 'row 2: impressions is "ten"'),
        (HEADER + "a,10,1.5,201402", "row 2: clicks .* not a whole number"),
        (HEADER + "a,10,1", "row 2: test_week is missing"),
        (HEADER + ",10,1,201402", "row 2 has no test id"),
    ],
)
def test_a_file_that_is_not_the_archive_is_refused(tmp_path, text, message):
    if text is not None:
        (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        datasets.upworthy(tmp_path / "a.csv", 1)


def test_estimates_take_names_and_functions_and_leave_out_what_does_not_apply(known_rates):
    batch, _ = known_rates
    found = batch.estimates(
        {"ml": "ml", "js": "james_stein", "top": lambda model, data, rule: data.x.max(axis=1)}
    )
    assert list(found) == ["ml", "top"]
    assert np.array_equal(found["top"], estimators.first_stage(batch.model, batch.data).value)


@pytest.mark.parametrize(
    ("name", "write"), [("a.xlsx", "to_excel"), ("a.parquet", "to_parquet"), ("a.csv.gz", "to_csv")]
)
def test_upworthy_reads_other_formats(tmp_path, name, write):
    table = pd.DataFrame({"test_id": "a", "impressions": [2000, 3000], "clicks": [5, 9], "test_week": 201402})
    getattr(table, write)(tmp_path / name, index=False)
    assert datasets.upworthy(tmp_path / name).to_numpy().tolist() == [["a", 5, 2000], ["a", 9, 3000]]
