"""Running plans, each on the engine that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...simulator.compiled.engine import CompiledEngine
from ...simulator.events import SimPyEngine
from ...simulator.flows import Totals
from ...simulator.model import Model
from ...simulator.plan import Plan
from ...simulator.record import Record
from ...simulator.store import UserProcess
from ...simulator.streams import Purpose, Streams
from ...support import limits, progress
from ...support.errors import InputError, suggestion
from ...support.settings import within
from .stats.schedule import Schedule
from .stats.tally import Tally

ENGINES = ("auto", "compiled", "simpy")
ROUND = 2**14  # replications whose totals are held at once; fixed, so that sums do not depend on threads


@dataclass(frozen=True)
class Engines:
    """The user's choice of how to simulate: the arguments of `compare` with these names."""

    engine: str = "auto"
    threads: int | None = None
    processes: Sequence[UserProcess] = ()

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"there is no engine called {self.engine!r}. {suggestion(self.engine, ENGINES)}", "engine")
        if self.threads is not None:
            within(self.threads, 1, limits.THREADS, "threads")
        if not isinstance(self.processes, Sequence) or not all(map(callable, self.processes)):
            raise InputError("must be a list of generator functions of (env, shelf)", "processes")
        if self.processes and self.engine == "compiled":
            raise InputError("SimPy processes need the SimPy engine", "engine")

    def compiles(self, plan: Plan) -> bool:
        """Whether the plan runs on the compiled engine."""
        if self.engine == "auto":
            return not self.processes and not plan.is_python
        return self.engine == "compiled"

    def name_for(self, plans: Sequence[Plan]) -> str:
        """What runs these plans: "compiled", "simpy" or "mixed"."""
        if all(map(self.compiles, plans)):
            return "compiled"
        if any(map(self.compiles, plans)):
            return "mixed"
        return "simpy"


@dataclass(frozen=True)
class Simulation:
    """A finished run.

    Attributes
    ----------
    model, schedule, streams
        What the plans met, for how long, and on which draws.
    tallies : list of Tally
        One for each plan.
    compiled : CompiledEngine
        The engine that ran the compiled plans. It still remembers their answers.
    first_totals : dict of Plan to Totals
        For each compiled plan, those of the first replications.
    """

    model: Model
    schedule: Schedule
    streams: Streams
    tallies: list[Tally]
    compiled: CompiledEngine
    first_totals: dict[Plan, Totals]


def simulate(
    model: Model,
    plans: Sequence[Plan],
    schedule: Schedule,
    seed: int,
    engines: Engines,
    purpose: Purpose = Purpose.REPORT,
    record: Record | None = None,
) -> Simulation:
    """Let every plan meet `model` on the same draws. The engines write into `record` the periods that it wants."""
    compiled_plans = [plan for plan in plans if engines.compiles(plan)]
    simpy_plans = [plan for plan in plans if not engines.compiles(plan)]
    compiled = CompiledEngine(model, compiled_plans, engines.threads)
    simpy = SimPyEngine(model, simpy_plans, engines.processes)
    streams = Streams(seed, range(schedule.replications), purpose)
    tallies = {plan: Tally(model, schedule) for plan in plans}
    first_totals: dict[Plan, Totals] = {}

    description = "Simulating" if purpose == Purpose.REPORT else "Pilot run"
    with progress.task(description, schedule.total_periods * len(plans), "periods") as advance:
        for start in range(0, len(streams), ROUND):
            part = streams.part(start, start + ROUND)
            if compiled_plans:
                compiled_totals = compiled.run(part, schedule.ends, advance, record=record)
                for plan, totals in zip(compiled_plans, compiled_totals, strict=True):
                    tallies[plan].add(totals)
                    first_totals.setdefault(plan, totals)
            for plan, totals in zip(simpy_plans, simpy.run(part, schedule.ends, advance, record), strict=True):
                tallies[plan].add(totals)
    return Simulation(model, schedule, streams, list(tallies.values()), compiled, first_totals)
