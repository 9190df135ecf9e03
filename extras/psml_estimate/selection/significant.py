"""Every arm that passes a significance test in stage 1."""

import numpy as np

from psml_estimate.batch import Batch
from psml_estimate.result import Wording
from psml_estimate.selection.base import Selector
from psml_estimate.text import quoted
from psml_utils import intervals
from psml_utils.arrays import Array
from psml_utils.checks import InputError
from psml_utils.conditional import beyond
from psml_utils.conditional.few_observations import joint_df, widening
from psml_utils.control import null_se
from psml_utils.models import Normal
from psml_utils.rules import Significant


class Tested(Selector):
    """The arms whose two-sided p-value, against the control or no effect, is under `alpha`.

    The test is the score test: for rates the usual one with a pooled rate, and for means the z-test, or
    the t-test if the table says how many observations there were.
    """

    intervals = ("naive", "conditional", "bounded")
    threshold: float

    def __init__(self, alpha: float, tail: str) -> None:
        self.alpha, self.tail, self.test = alpha, tail, Significant(alpha, 1, tail)
        self.threshold = self.test.threshold

    def choose(self, batch: Batch) -> Array:
        kind = batch.kind
        if batch.experiment.control is None and kind.bounds[0] == 0:
            raise InputError(
                f"{kind.name} cannot be below zero, so a test against zero would pass every arm above it; "
                "pass --control ARM to test each arm against that one"
            )
        return np.flatnonzero(self.test(self._z(batch))[0])

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        origin = batch.baseline("x")[batch.rows] if batch.covariance is None else 0.0
        margin = self.threshold * self._unit(batch)[batch.rows, batch.columns]
        return beyond(self.test.sides, margin, Normal(), origin)

    def chances(self, arms: int) -> float:
        return intervals.chances(self.test, arms)

    def ranks(self, batch: Batch) -> Array:
        return 1 + np.argsort(np.argsort(-np.abs(self._z(batch)[0, batch.columns]), kind="stable"))

    def wording(self, batch: Batch) -> Wording:
        null = "1" if batch.kind.in_logs else "zero"
        null = null if batch.experiment.control is None else quoted(batch.experiment.control_name)
        side = {"both": "different from", "upper": "above", "lower": "below"}[self.tail]
        staged = " in stage 1" if batch.experiment.staged else ""
        among = f", out of {batch.width:,} tested" if batch.width > 1 else ""
        unless = "" if self.tail == "both" else ", unless the true effect has the other sign"
        how = f"{side} {null}{staged} at a two-sided p under {self.alpha:g}{among}"
        return Wording("Significant", how, f"given that the arm was significant{unless}")

    def none_passed(self, experiments: int, of: int) -> str:
        where = f" in {experiments:,} of the {of:,} experiments" if of > 1 else ""
        side = "" if self.tail == "both" else f" in the {self.tail} tail"
        return f"No arm had a two-sided p-value under {self.alpha:g}{side}{where}."

    def _z(self, batch: Batch) -> Array:
        unit = self._unit(batch)
        return (batch.arms.x - batch.baseline("x")) / np.where(unit > 0, unit, np.inf)

    def _unit(self, batch: Batch) -> Array:
        """The standard error of each stage-1 effect if there is none, widened so that t becomes z."""
        arms, control = batch.arms, batch.control
        if batch.covariance is not None:
            se = np.sqrt(np.diag(batch.effect_covariance))[None]
        else:
            se = null_se(batch.kind.family, arms, control) if control else 1 / np.sqrt(arms.n_x)
        df = joint_df(*((1 / one.n_x, one.df) for one in (arms, control) if one))
        return se * widening(df, self.alpha / 2)
