"""The three sources of g, the gradient of the log probability of selection, for the MBP loop.

Each returns a callable ``g(theta, rows)``: ``theta`` holds the iterates of those rows of the data that are
still running. The result is the gradient and, for each row, whether the source had nothing to say.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from psml_utils import checks, probability
from psml_utils.arrays import Array, Seed
from psml_utils.compiled import kernels
from psml_utils.models import Data, Model, settle
from psml_utils.rules import Rule, direction, has_formula, runner_up, select, selects

Gradient = Callable[[Array, Array], tuple[Array, Array]]


def exact(model: Model, data: Data, rule: Rule | None = None) -> Gradient:
    """The gradient of the log probability that the winner beats every other arm."""
    model, data, rule = settle(model, data, rule)

    def gradient(theta: Array, rows: Array) -> tuple[Array, Array]:
        g = probability.exact(model.take(rows), rule, theta, data.selected[rows]).gradient
        return g, np.zeros(len(rows), bool)

    return gradient


def pairwise(model: Model, data: Data, rule: Rule | None = None) -> Gradient:
    """The gradient of the log probability that the winner beats the observed runner-up."""
    model, data, rule = settle(model, data, rule)
    rival = runner_up(data.x, data.selected, direction(rule))

    def gradient(theta: Array, rows: Array) -> tuple[Array, Array]:
        g = probability.pairwise(model.take(rows), rule, theta, data.selected[rows], rival[rows]).gradient
        return g, np.zeros(len(rows), bool)

    return gradient


def sampled(
    model: Model,
    data: Data,
    rule: Rule | None = None,
    *,
    draws: int = 1000,
    threshold: float = 0.0,
    rng: Seed = None,
    compiled: bool = False,
) -> Gradient:
    """The mean score of those simulated first stages in which the rule picks the same arm.

    When at most ``threshold`` of the ``draws`` do, the step is empty and g is zero. With ``compiled``, the
    kernels draw and add where they apply, as in `sa_psml`.
    """
    draws, threshold = checks.whole("draws", draws), checks.number("threshold", threshold, 0)
    model, data, rule = settle(model, data, rule)
    generator = np.random.default_rng(rng)
    if compiled and (fast := kernels()):
        choose, sign = partial(select, rule, rng=generator), direction(rule) if has_formula(rule) else 0
        if pooled := fast.pooled(model, data, choose, sign, draws, threshold, generator):
            return pooled

    def gradient(theta: Array, rows: Array) -> tuple[Array, Array]:
        g, empty = np.zeros_like(theta), np.ones(len(rows), bool)
        for row, winner in enumerate(data.selected[rows]):
            one = model.take(rows[row])
            x = one.sample_first(theta[row], draws, generator)
            accepted = x.T.compress(selects(rule, x, winner, generator), axis=1).T  # an arm stays contiguous
            if len(accepted) > threshold:
                g[row], empty[row] = one.score_first(accepted, theta[row]).mean(axis=0), False
        return g, empty

    return gradient
