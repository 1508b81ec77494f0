"""The standard stress cases, built from a scenario's own demand.

Where policies order from regimes, announcements or forecasts, a case keeps the demand's kind and shape, so that
they still can.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....scenarios.scenario import StressCase
from ....simulator.demand import pmf as pmfs
from ....simulator.demand.adaptive.demand import Adaptive
from ....simulator.demand.advance import Advance, ForecastEvolution
from ....simulator.demand.autoregressive import Autoregressive
from ....simulator.demand.base import Demand
from ....simulator.demand.independent import Independent, Pmf, Seasonal
from ....simulator.demand.markov import Markov

UP = "Demand up a quarter"
DOWN = "Demand down a quarter"
WIDER = "More variable demand"
STREAKY = "Busy and quiet spells"
SURGES = "Surges: 1 period in 20 doubles"
STAYING = 0.95  # spells last twenty periods
LEANING = 0.8  # the chance, in a busy spell, of a demand from the upper half
HIGHER = 1.25
LOWER = 0.75
WIDER_SD = 1.5

Change = Callable[[pmfs.Chances], pmfs.Chances]


def scaled(pmf: pmfs.Chances, factor: float) -> pmfs.Chances:
    """Each value times `factor`, shared between its two whole neighbours so that the mean scales exactly."""
    below, share = np.divmod(np.arange(len(pmf)) * factor, 1)
    values = np.append(below, below + 1).astype(int)
    chances = np.append(pmf * (1 - share), pmf * share)
    return np.bincount(values, chances).astype(float)


def mixed(*parts: tuple[float, pmfs.Chances]) -> pmfs.Chances:
    """A mixture of distributions, each given after its weight."""
    weights, members = zip(*parts, strict=True)
    return (np.array(weights)[:, None] * pmfs.stacked(members)).sum(axis=0)


def leaning(pmf: pmfs.Chances, upper: float) -> pmfs.Chances:
    """The distribution with weight `upper` on its upper half."""
    cdf = np.append(0, np.cumsum(pmf))
    return 2 * (upper * np.diff(np.maximum(cdf, 0.5)) + (1 - upper) * np.diff(np.minimum(cdf, 0.5)))


def _spread_out(pmf: pmfs.Chances) -> pmfs.Chances:
    return mixed((0.5, scaled(pmf, 0.6)), (0.5, scaled(pmf, 1.4)))


def _surging(pmf: pmfs.Chances) -> pmfs.Chances:
    return mixed((0.95, pmf), (0.05, scaled(pmf, 2)))


def _changed(demand: Independent, change: Change) -> Independent:
    cycle = [Pmf.of(change(np.trim_zeros(pmf, "b"))) for pmf in demand.by_phase]
    return Seasonal(cycle=cycle) if isinstance(demand, Seasonal) else cycle[0]


def _in_spells(demand: Independent) -> Markov:
    """Every period keeps its distribution, but leans to its lower or upper half for a while. Period 1 is neither."""
    quiet, busy = (_changed(demand, partial(leaning, upper=upper)) for upper in (1 - LEANING, LEANING))
    transitions = [[0, 0.5, 0.5], [0, STAYING, 1 - STAYING], [0, 1 - STAYING, STAYING]]
    return Markov(states=[demand, quiet, busy], transitions=transitions)


def _each_changed(demand: Demand, change: Change) -> Demand | None:
    """Demand that is built of distributions, with every one of them changed."""
    if isinstance(demand, Independent):
        return _changed(demand, change)
    if isinstance(demand, Markov):
        return demand.replace(states=[_changed(regime, change) for regime in demand.states])
    if isinstance(demand, Advance):
        return demand.replace(ahead=[_changed(part, change) for part in demand.ahead])
    return None


def _rescaled(demand: Autoregressive | ForecastEvolution, level: float, spread: float) -> Demand:
    """Demand that is built of normals, with its mean times `level` and its sd times `spread`."""
    top = demand.max and int(np.ceil(demand.max * spread))
    if isinstance(demand, Autoregressive):
        return demand.replace(mean=demand.mean * level, sd=demand.sd * spread, max=top)
    return demand.replace(mean=demand.mean * level, revision_sd=[sd * spread for sd in demand.revision_sd], max=top)


def _times(demand: Demand, factor: float) -> Demand | None:
    if isinstance(demand, Adaptive):
        return demand.replace(level=demand.level * factor, slow_level=demand.slow_level and demand.slow_level * factor)
    if isinstance(demand, Autoregressive | ForecastEvolution):
        return _rescaled(demand, factor, factor)
    return _each_changed(demand, partial(scaled, factor=factor))


def _wider(demand: Demand) -> Demand | None:
    if isinstance(demand, Adaptive):  # by keys that no signal shows, so that policies do not know of it
        times = WIDER_SD**2
        return demand.replace(clumping=(1 + demand.clumping) * times - 1, dispersion=demand.dispersion * times)
    if isinstance(demand, Autoregressive | ForecastEvolution):
        return _rescaled(demand, 1, WIDER_SD)
    return _each_changed(demand, _spread_out)


def _streaky(demand: Demand) -> Demand | None:
    if isinstance(demand, Adaptive):
        return demand.replace(gain=demand.gain + (1 - demand.gain) / 5, persistence=max(demand.persistence, STAYING))
    if isinstance(demand, Independent):
        return _in_spells(demand)
    if isinstance(demand, Markov):  # regimes last three times as long
        transitions = (np.array(demand.transitions) + 2 * np.eye(len(demand.states))) / 3
        return demand.replace(transitions=transitions.tolist())
    if isinstance(demand, Autoregressive):
        return demand.replace(correlation=(1 + max(demand.correlation, 0)) / 2)
    return None


def _with_surges(demand: Demand) -> Demand | None:
    if isinstance(demand, Autoregressive):  # independent periods with its mean and sd; policies still see the last
        demand = Pmf.of(pmfs.rounded_normal(demand.mean, demand.sd, demand.max))
    return _each_changed(demand.finite(), _surging)


STANDARD: dict[str, Callable[[Demand], Demand | None]] = {
    UP: partial(_times, factor=HIGHER),
    DOWN: partial(_times, factor=LOWER),
    WIDER: _wider,
    STREAKY: _streaky,
    SURGES: _with_surges,
}


def standard_cases(demand: Demand) -> tuple[list[StressCase], list[str]]:
    """The stress cases, and notes on any that this kind of demand can't express."""
    stress_cases = []
    notes = []
    for name, stressed in STANDARD.items():
        if met := stressed(demand.belief()):
            stress_cases.append(StressCase(name=name, demand=met))
        else:
            notes.append(f"The case '{name}' is left out: '{demand.kind}' demand can't express it.")
    return stress_cases, notes
