"""What a period is expected to bring, given the shelf as the customers find it. It shares no code with the engines.

Once the backlog is served, let n units be on hand (below zero if some backlog is left), x of them in their last
period. If D customers come, and K of them take the oldest unit, then

    short = max(D - n, 0),    left = max(n - D, 0),    outdated = min(max(x - K, 0), left).

K is D under FIFO, 0 under LIFO, and otherwise binomial.

A late delivery of a units, e of them in their last period, changes no shortage. With lost sales it adds a to what is
left and e to what outdates. With a backlog, write B(k) = max(k - D, 0): then B(n + a) is left, and B(n + e) - B(n)
more outdate.
"""

import math
from typing import NamedTuple

import numpy as np

from ....support.jit import kernel
from .demand_laws import Excess, Floats, Laws, TabledLaws, Wholes

NEGLIGIBLE = 1e-11  # a chance of outdating, at which the sum over demands stops


class Expectation(NamedTuple):
    """By period. `left` is what the customers leave, whether or not it then outdates."""

    short: Excess
    left: Excess
    outdated: Excess
    left_times_outdated: Floats  # the mean of the product
    short_times_left: Floats | float = 0.0  # only a late delivery lets shortage come with either
    short_times_outdated: Floats | float = 0.0


def expectation(laws: Laws, on_hand: Wholes, expiring: Wholes, share_taking_oldest: float) -> Expectation:
    """For the first periods of `laws`, from n and x. Mixed issuing needs tabled laws."""
    left = laws.below(on_hand)
    younger = np.maximum(on_hand - expiring, 0)
    if share_taking_oldest == 1:  # while any of the oldest are left, so are all the younger ones
        outdated = laws.below(expiring)
        product = outdated.square + younger * outdated.mean
    elif share_taking_oldest == 0:  # while any of the younger are left, so are all the oldest
        staying = laws.below(younger)
        mean = left.mean - staying.mean
        square = left.square - staying.square - 2 * expiring * staying.mean
        outdated = Excess(left.chance * (expiring > 0), mean.clip(0), square.clip(0))
        product = outdated.square + expiring * staying.mean
    else:
        assert isinstance(laws, TabledLaws)
        outdated, product = _under_mixed_issuing(laws, expiring, younger, share_taking_oldest)
    return Expectation(laws.above(on_hand), left, outdated, product)


def with_late_delivery(
    before: Expectation, laws: Laws, on_hand: Wholes, late: Wholes, late_expiring: Wholes, backlogs: bool
) -> Expectation:
    """What is expected once a and e have come. Each product follows from B(j) B(k) = B(j)^2 + (k - j) B(j), j <= k."""
    shelf = before.left
    if backlogs:
        left = laws.below(on_hand + late)
        oldest = laws.below(on_hand + late_expiring)
        short_times_left = shelf.square + late * (shelf.mean + left.mean) - left.square
        short_times_outdated = shelf.square + late_expiring * (shelf.mean + oldest.mean) - oldest.square
    else:
        left = shelf.plus(late)
        oldest = shelf.plus(late_expiring)
        short_times_left = late * before.short.mean
        short_times_outdated = late_expiring * before.short.mean

    # While any of the shelf's own units outdate, no late one was needed.
    own = before.outdated
    outdated = Excess(
        chance=np.where(late_expiring > 0, oldest.chance, own.chance),
        mean=own.mean + (oldest.mean - shelf.mean).clip(0),
        square=own.square + (oldest.square - shelf.square + 2 * late_expiring * (own.mean - shelf.mean)).clip(0),
    )
    product = before.left_times_outdated + late * own.mean
    product += oldest.square + (late - late_expiring) * oldest.mean - shelf.square - late * shelf.mean
    return Expectation(before.short, left, outdated, product, short_times_left, short_times_outdated)


def steps_under_mixed_issuing(laws: Laws, on_hand: Wholes, expiring: Wholes, share_taking_oldest: float) -> Floats:
    """Roughly the number of demands that `expectation` sums over, by period."""
    until_oldest_are_gone = (expiring + 7 * np.sqrt(expiring) + 25) / share_taking_oldest
    return np.minimum(on_hand.clip(0, laws.largest), until_oldest_are_gone) * (expiring > 0)


def _under_mixed_issuing(laws: TabledLaws, expiring: Wholes, younger: Wholes, share: float) -> tuple[Excess, Floats]:
    from scipy.special import gammaln

    log_factorials = gammaln(np.arange(laws.largest + 1) + 1.0)
    sums = np.zeros((4, len(expiring)))
    _sum_over_demands(laws.pmfs, laws.rows, laws.shifts, expiring, younger, share, log_factorials, sums)
    chance, mean, square, product = sums.clip(0)
    return Excess(chance, mean, square), product


@kernel
def _sum_over_demands(
    pmfs: Floats,
    rows: Wholes,
    shifts: Wholes,
    expiring: Wholes,
    younger: Wholes,
    share: float,
    log_factorials: Floats,
    sums: Floats,
) -> None:
    """Add the customers one at a time, and weigh what outdates after each number of them by its chance.

    While some stock is left, what outdates is U - V. U = max(x - K, 0) are the oldest units that those who take the
    oldest leave, and V are those that the others reach, having taken all the younger ones. A customer lowers U with
    chance `share` if U > 0, and raises V with the other chance if the younger units are gone.
    """
    others = 1 - share
    log_share = math.log(share)
    log_others = math.log1p(-share)
    for period in range(len(expiring)):
        oldest = expiring[period]
        young = younger[period]
        u_chance, u_mean, u_square = 1.0, float(oldest), float(oldest) ** 2
        v_chance, v_mean, v_square = (0.0 if young else 1.0), 0.0, 0.0
        for demand in range(min(oldest + young, shifts[period] + pmfs.shape[1])):
            if oldest == 0 or u_chance < NEGLIGIBLE:
                break
            if demand >= shifts[period]:
                weight = pmfs[rows[period], demand - shifts[period]]
                left = oldest + young - demand
                sums[0, period] += weight * u_chance
                sums[1, period] += weight * (u_mean - v_mean)
                sums[2, period] += weight * (u_square - v_square - 2 * left * v_mean)  # where V > 0, U = V + left
                sums[3, period] += weight * (u_mean - v_mean) * left

            u_square -= share * (2 * u_mean - u_chance)
            u_mean -= share * u_chance
            v_square += others * (2 * v_mean + v_chance)
            v_mean += others * v_chance
            if demand >= oldest - 1:  # the next customer may be the one who takes the last of the oldest
                rest = demand - oldest + 1
                ways = log_factorials[demand] - log_factorials[oldest - 1] - log_factorials[rest]
                u_chance -= math.exp(ways + oldest * log_share + rest * log_others)
            if 0 <= young - 1 <= demand:  # or the last of the younger
                rest = demand - young + 1
                ways = log_factorials[demand] - log_factorials[young - 1] - log_factorials[rest]
                v_chance += math.exp(ways + young * log_others + rest * log_share)
