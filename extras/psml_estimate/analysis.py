"""Run the estimators and intervals on a batch of experiments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from psml_estimate.batch import Batch
from psml_estimate.scales import Scale
from psml_estimate.selection import Selector
from psml_utils import conditional, control, intervals
from psml_utils.arrays import Array
from psml_utils.checks import NotApplicable
from psml_utils.conditional import Arms
from psml_utils.conditional.few_observations import joint_df, with_one_variance
from psml_utils.estimators.shrinkage import limit_shift
from psml_utils.methods import METHODS, Settings, run_method
from psml_utils.models import Family, LinearGaussian, Normal
from psml_utils.priors import Posterior, posterior_of
from psml_utils.rules import has_formula

_SEED = 0
_TOO_CLOSE = "With one stage, the winner's lead is too small for a finite answer."
_NOT_FOLLOWED = "It needs a second stage that samples the winner."
_ONE_ARM = "There is only one arm, so nothing was selected."
_SIMULATED = ("sa_psml", "sa_averaged")
# These need no more than the set in which a pick lay, so they serve every selection.
_FOR_ANY_SELECTION = (
    "ml",
    "first_stage",
    "split",
    "psml",
    "umvcue",
    "median_unbiased",
    "shrinkage",
    "cautious",
)


@dataclass(frozen=True)
class Options:
    """The checked arguments of `estimate`."""

    select: str
    level: float
    control: str | None
    lift: bool
    methods: tuple[str, ...] | None  # None is all that suit the selection
    compiled: bool = False  # which pays only for many experiments


class Analysis:
    """Every method's answer for the picks of one batch, as the user sees it; or a reason why it has none."""

    def __init__(self, batch: Batch, selection: Selector, options: Options) -> None:
        rule = selection.rule(batch)
        if rule and has_formula(rule):
            batch = batch.in_standard_order()
            batch = batch if options.lift and not batch.kind.in_logs else batch.in_standard_units()
        self.batch, self.selection, self.options = batch, selection, options
        self.rule, self.scale = selection.rule(batch), Scale(batch, options.lift)
        self.reasons: dict[str, str] = {}
        self.fell_back: dict[str, Array] = {}
        self.posterior: Posterior | None = None
        self.failed, self._nothing = False, np.full((3, len(batch.rows)), np.nan)

        # Under a user's rule the limits take a scan, so they are found once.
        self._picks = batch.picks.within(*selection.limits(batch))._replace(
            tested=selection.threshold is not None
        )
        # A control that takes no part in the selection can be subtracted from an estimate of the arm alone.
        # Intervals and medians do not subtract, and take the effect as one arm.
        self._joint = self._given()
        apart = batch.control is not None and batch.covariance is None and selection.threshold is None
        self._alone = (batch.kind.family, self._picks) if apart else self._joint
        self._baseline = batch.controls.pooled if apart else 0.0

        believed = self._attempt(["shrinkage", "cautious", "credible"], self._believed, self._nothing)
        self.estimates: dict[str, Array] = {}
        for name in options.methods or (METHODS if self.rule else _FOR_ANY_SELECTION):
            values = self._attempt([name], partial(self._estimate, name, believed[0]), self._nothing[0])
            self.estimates[name] = np.where(np.isfinite(values), self.scale.point(values), np.nan)
        ends = {
            name: self._attempt([name], partial(self._interval, name), self._nothing[1:])
            for name in selection.intervals
        }
        self.stretch = (np.diff(ends["conditional"], axis=0) / np.diff(ends["naive"], axis=0))[0].tolist()
        seen = {name: self.scale.end(pair) for name, pair in ends.items()}
        if batch.control is not None and not batch.kind.gaussian:
            need = control.need_of_likelihood(batch.kind.family, batch.picks, batch.controls)
            need = np.maximum(need, self._picks.tested)  # a test is in the far tail
            if need.any():
                exact = self._attempt(["bounded"], self._by_likelihood, seen["bounded"])
                seen["bounded"] = control.widened(
                    np.sort(seen["bounded"], axis=0), np.sort(exact, axis=0), need
                )
        seen["credible"] = self.scale.point(believed[1:])
        self.intervals = {name: np.sort(pair.T) for name, pair in seen.items()}  # (picks, 2)

    def _attempt(self, names: list[str], compute: Callable[[], Any], nothing: Array) -> Array:
        try:
            return np.asarray(compute())
        except NotApplicable as error:
            reason = str(error)
        except (ArithmeticError, ValueError) as error:  # one method's failure must not cost the others
            reason, self.failed = f"The computation failed on these data ({error}).", True
        self.reasons |= dict.fromkeys(names, reason)
        return nothing

    def _given(self, steady: Callable[[Arms], Arms] = lambda arms: arms) -> tuple[Family, Arms]:
        """Each pick's value, or its effect over the control, as one arm with the set in which it lay.

        Intervals pass ``steady``, by which an arm's two stages share what they say about its variance.
        """
        batch, arm = self.batch, self._picks
        if batch.covariance is not None:
            return Normal(), self._correlated(batch, arm.low, arm.high)
        if batch.control is None:
            return batch.kind.family, steady(arm)
        if not batch.kind.gaussian:
            batch = batch.as_normal()
            limits = (arm.low, arm.high) if arm.tested else self._normal_limits
            arm = batch.picks.within(*limits)._replace(tested=arm.tested)
        return Normal(), control.effect_over(steady(arm), steady(batch.controls))

    @cached_property
    def _normal_limits(self) -> tuple[Array, Array]:
        return self.selection.limits(self.batch.as_normal())

    @cached_property
    def _borrowing(self) -> Arms:
        """A correlated winner that also learns from the losers' second stage."""
        batch = replace(self.batch, borrows=True)
        return self._correlated(batch, *self.selection.limits(batch))

    def _correlated(self, batch: Batch, low: Array, high: Array) -> Arms:
        parts = [batch.picks, *([batch.controls] if batch.control else [])]
        df = joint_df(*((1 / one.n, with_one_variance(one).df) for one in parts))
        return conditional.winner_within(*batch.problem, low, high)._replace(df=df, tested=self._picks.tested)

    def _evidence(self) -> tuple[Family, Array, Array]:
        """Every arm's value and size: its effect, if zero has a meaning or the arms are correlated."""
        batch = self.batch
        if self.selection.threshold is None and batch.covariance is None:
            return batch.kind.family, batch.arms.pooled, batch.arms.n
        effects, variances = batch.effects()
        return Normal(), effects, 1 / variances

    def _believed(self) -> Array:
        """The posterior means and credible intervals, as effects in the units of the batch."""
        batch, threshold = self.batch, self.selection.threshold
        if batch.width == 1 and threshold is None:
            raise NotApplicable(_ONE_ARM)
        given: dict[str, Any] = {"level": self.options.level, "sign": batch.sign, "threshold": threshold}
        if isinstance(model := batch.covariance is not None and batch.problem[0], LinearGaussian):
            given["covariance"] = model.covariance_ml(0)
            given["control"] = batch.control and (np.zeros(1), np.full(1, np.inf))
        elif batch.control is not None and threshold is None:
            given["control"] = batch.control.pooled[:, 0], batch.control.n[:, 0]
            given["lift"] = self.scale.relative is not None
        self.posterior = posterior_of(*self._evidence(), batch.rows, batch.columns, **given)
        return self.posterior.figures * (self._baseline if given.get("lift") else 1)

    def _estimate(self, name: str, shrunk: Array) -> Array:
        batch, (family, winner), baseline = self.batch, self._alone, self._baseline
        if name == "ml":
            return self.scale.naive
        if name == "shrinkage":
            return shrunk
        if name == "split":
            return self._split()
        if name == "cautious":
            family, values, sizes = self._evidence()
            if isinstance(model := batch.covariance is not None and batch.problem[0], LinearGaussian):
                sizes = model.own_sizes(batch.columns[:1])
            to = np.clip(shrunk + baseline, *family.bounds)
            return limit_shift(family, values, sizes, batch.rows, batch.columns, to) - baseline
        if self.rule and batch.width == 1:
            raise NotApplicable(_ONE_ARM)
        if name == "first_stage":
            return batch.picks.x - batch.baseline("x")[batch.rows, 0]
        if name == "umvcue":
            self.reasons[name] = _NOT_FOLLOWED
            values, followed = self._nothing[0].copy(), winner.n_y > 0
            if followed.any():
                values[followed] = conditional.unbiased_mean(family, winner.take(followed))
            return values - baseline
        self.reasons[name] = "It did not converge on these data." if winner.n_y.all() else _TOO_CLOSE
        if name == "median_unbiased":
            return conditional.median(*self._joint)
        if name == "psml" and not (self.rule and has_formula(self.rule)):
            return conditional.most_likely(family, winner) - baseline
        return self._from_all_arms(name)

    def _split(self) -> Array:
        batch, self.reasons["split"] = self.batch, _NOT_FOLLOWED
        second = np.where(batch.picks.n_y > 0, batch.picks.y, np.nan)
        if batch.control is None:
            return second
        other = batch.controls
        if self.selection.threshold is None:
            return second - np.where(other.n_y > 0, other.y, other.x)
        # The control's first stage was part of the test, so it was selected for luck too.
        self.reasons["split"] = "It needs a second stage that samples both this arm and the control."
        return second - np.where(other.n_y > 0, other.y, np.nan)

    def _from_all_arms(self, name: str) -> Array:
        """Run one of the library's estimators, which see every arm and a rule that picks one of them."""
        if self.rule is None:
            raise NotApplicable("It is defined for a single winner.")
        batch, (model, data), baseline = self.batch, self.batch.problem, self._baseline
        if name == "james_stein":  # it shrinks toward zero, so zero must be where the user has it
            zero = np.reshape(baseline if batch.control else -batch.offset / batch.scale, (-1, 1))
            data, baseline = replace(data, x=data.x - zero, y=data.y - zero), baseline - zero[:, 0]
        fit = run_method(
            name,
            model,
            replace(data, rule=self.rule),
            self.rule,
            Settings(compiled=self.options.compiled),
            _SEED,
        )
        values = fit.value - baseline
        if name in _SIMULATED:  # they end on an iterate by design; for the others that would be no maximum
            naive = (values - self.scale.naive) ** 2 < 1e-12 * self.scale.variance
            self.fell_back[name] = naive & (fit.empty_steps > 0)
            return values
        return values if fit.converged is None else np.where(fit.converged, values, np.nan)

    def _interval(self, name: str) -> Any:
        batch, level = self.batch, self.options.level
        given = self._given(partial(with_one_variance, same_mean=name == "naive"))
        if batch.covariance is not None and batch.arms.n_y.any() and name in ("naive", "bounded"):
            given = Normal(), self._borrowing
        if name == "naive":
            return intervals.textbook(*given, (1 - level) / 2)
        if name == "conditional":
            return intervals.conditional_ends(*given, level)
        if name == "hybrid":
            return intervals.hybrid_ends(*given, level, batch.width)
        return intervals.bounded_ends(*given, level, self.selection.chances(batch.width))

    def _by_likelihood(self) -> Array:
        """The bounded interval of an effect, placed by the counts' or variances' own likelihood."""
        batch, level, lift = self.batch, self.options.level, self.scale.relative is not None
        family, chances = batch.kind.family, self.selection.chances(batch.width)
        ends = intervals.effect_ends(family, self._picks, batch.controls, level, chances, lift)
        return ends if lift else self.scale.end(ends)
