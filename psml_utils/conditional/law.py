"""The law of the winner's two-stage total, given that its first stage lay in a set."""

from collections.abc import Callable
from functools import partial

import numpy as np

from psml_utils.arrays import Array, blocks
from psml_utils.checks import NotApplicable
from psml_utils.conditional.arms import Arms
from psml_utils.models import Family


def in_blocks(compute: Callable[["Law"], Array], family: Family, winner: Arms) -> Array:
    """Apply ``compute`` to the laws of a few rows at a time, all with one stage or all with two."""
    groups = np.flatnonzero(winner.n_y == 0), np.flatnonzero(winner.n_y > 0)
    terms = 600 + family.discrete * 22 * int(np.sqrt((winner.n * family.variance(winner.pooled)).max()))
    budget = 10_000 if np.isfinite(winner.df).any() else 50_000
    parts = [
        rows[block] for rows, size in zip(groups, (12, terms)) for block in blocks(len(rows), size, budget)
    ]
    with np.errstate(all="ignore"):  # an impossible value has the log chance -inf
        found = np.concatenate([compute(Law(family, winner.take(rows))) for rows in parts], axis=-1)
    return found[..., np.argsort(np.concatenate(parts))]


def unbiased_mean(family: Family, winner: Arms) -> Array:
    """The mean of the second stage given the total and the set, which is unbiased given the set."""
    if (winner.n_y == 0).any():
        raise NotApplicable("It needs a second stage that samples the winner.")

    def first_stage(law: Law) -> Array:
        total = law.pieces.pooled
        log_mass, shift = law.first_given(total[:, None])
        return law.average(log_mass[:, 0], total + shift[:, 0])

    shortfall = winner.pooled - in_blocks(first_stage, family, winner)
    return np.clip(winner.pooled + winner.n_x / winner.n_y * shortfall, *family.bounds)


class Law:
    """A mixture over the pieces of each row's set. A theta has the shape ``(..., batch)``."""

    def __init__(self, family: Family, winner: Arms) -> None:
        self.family, self.winner = family, winner
        low, high = (np.atleast_2d(np.transpose(end) + 0 * winner.x).T for end in (winner.low, winner.high))
        self.row, piece = np.nonzero(low <= high)
        self.starts = np.searchsorted(self.row, np.arange(len(low)))
        self.pieces = winner.take(self.row)._replace(low=low[self.row, piece], high=high[self.row, piece])

    def first_at(self, theta: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """For each piece, the log chance that the first stage is within limits, and its mean less theta."""
        return self._between(
            partial(self.family.tail, theta=theta[..., self.row], n=self.pieces.n_x), low, high
        )

    def log_chance(self, theta: Array) -> Array:
        """Of each row's whole set."""
        return self._add(self.first_at(theta, self.pieces.low, self.pieces.high)[0])

    def first_given(self, total: Array) -> tuple[Array, Array]:
        """The same for the piece's own limits, given each of its ``(pieces, Q)`` totals instead of theta."""
        n_x, n_y, low, high = (field[:, None] for field in self.pieces[2:6])
        return self._between(partial(self.family.first_tail, total=total, n_x=n_x, n_y=n_y), low, high)

    def average(self, log_mass: Array, mean: Array) -> Array:
        """The first stage's mean over each row's pieces."""
        log_mass = np.maximum(log_mass, -1e300)
        weight = np.exp(log_mass - self._add(log_mass)[..., self.row])
        return np.add.reduceat(weight * mean.clip(self.pieces.low, self.pieces.high), self.starts, axis=-1)

    def sides(self, band: Array | None = None) -> Callable[[Array], Array]:
        """A function from theta to the log chances that the total is below, at and above the observed one.

        They share an unknown constant. A ``band (batch, 2)`` also confines the total.
        """
        family, (n_x, n_y, low, high) = self.family, self.pieces[2:6]
        n, ends = n_x + n_y, np.tile([-np.inf, np.inf], (len(low), 1)) if band is None else band[self.row]
        seen = family.snap(self.pieces.pooled, n)
        if not n_y.any():  # the total is the first stage, whose tails the family knows
            starts = np.maximum([ends[:, 0], family.past(seen, 1)], low)[:, None]
            stops = np.minimum([family.past(seen, -1), ends[:, 1]], high)[:, None]
            has_mass = family.discrete & (low <= seen) & (seen <= high)

            def from_tails(theta: Array) -> Array:
                below, above = self.first_at(theta, starts, stops)[0]
                at = np.where(has_mass, family.log_density(seen, theta[..., self.row], n_x), -np.inf)
                return self._add(np.array([below, at, above]))

            return from_tails

        # The chance of the set given the total is free of theta. So nodes are laid once, and then tilted.
        centre = family.inside(seen, n)
        total, log_base = family.totals(seen[:, None], n_x[:, None], n_y[:, None], np.c_[low, high], ends)
        log_base += family.log_density(total, centre[:, None], n[:, None]) + self.first_given(total)[0]
        excess = n[:, None] * (total - seen[:, None])
        side = (np.sign(excess) == np.array([-1, 0, 1])[:, None, None]).astype(float)

        def log_chances(theta: Array) -> Array:
            terms = (
                log_base + (family.natural(theta[..., self.row]) - family.natural(centre))[..., None] * excess
            )
            peak = np.maximum(terms.max(axis=-1), -1e300)
            parts = np.log(np.einsum("tpq,spq->stp", np.exp(terms - peak[..., None]), side))
            if band is not None or len(low) == len(self.starts):
                return self._add(parts + peak)
            # The nodes may not reach a far piece, so they only divide its mass, which the family gives.
            whole, beyond = np.logaddexp.reduce(parts), np.log([low < seen, 0 * low, low >= seen])[:, None]
            return self._add(
                np.where(whole > -np.inf, parts - whole, beyond) + self.first_at(theta, low, high)[0]
            )

        return log_chances

    def _add(self, logs: Array) -> Array:
        return np.logaddexp.reduceat(logs, self.starts, axis=-1)

    def _between(
        self, tail: Callable[..., tuple[Array, ...]], low: Array, high: Array
    ) -> tuple[Array, Array]:
        """An interval's log chance and mean, from two tails on the side where they are small."""
        if (high == np.inf).all() or (low == -np.inf).all():
            log_mass, shift, *_ = tail(low, sign=-1) if (high == np.inf).all() else tail(high, sign=1)
            return log_mass, shift
        up, down = tail(low, sign=-1), tail(high, sign=1)
        over, under = tail(self.family.past(high, 1), sign=-1), tail(self.family.past(low, -1), sign=1)
        whole, shift, rest, rest_shift = np.where(
            up[0] < down[0], [*up[:2], *over[:2]], [*down[:2], *under[:2]]
        )
        kept = np.fmax(-np.expm1(rest - whole), 0)
        shift = np.where(kept < 1, rest_shift + (shift - rest_shift) / kept, shift)
        return whole + np.log(kept), np.where(kept > 0, shift, 0)
