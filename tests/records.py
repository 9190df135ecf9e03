"""Simulated records whose true rates are known."""

import numpy as np
import pandas as pd


def simulated_totals(rates, trials, rng):
    experiments, arms = rates.shape
    return pd.DataFrame(
        {
            "experiment": np.repeat(np.arange(experiments), arms),
            "successes": rng.binomial(trials, rates).ravel(),
            "trials": trials,
        }
    )
