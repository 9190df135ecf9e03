"""The compiled source of g, in the form that one released chapter calls."""

from psml_utils.arrays import Seed
from psml_utils.gradients import Gradient, sampled
from psml_utils.models import Data, Model
from psml_utils.rules import Rule


def pooled_gradient(
    model: Model, data: Data, rule: Rule, draws: int, threshold: float, rng: Seed
) -> Gradient:
    return sampled(model, data, rule, draws=draws, threshold=threshold, rng=rng, compiled=True)
