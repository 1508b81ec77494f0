"""From a user's function of one state to machine code that the engine calls for many."""

import inspect
import math
import warnings
from collections import namedtuple
from dataclasses import fields
from enum import Enum, auto
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from ...simulator.call import Call
from ...simulator.order_limits import UNLIMITED
from ...simulator.plan import State, StateWithMemory
from ...simulator.state import States
from ...support.jit import i64
from ...support.strict_jit import reason_of, strictly_compiled
from ...support.user_code import fingerprint

KEPT_FUNCTIONS = 256

# What compiled code has in place of the two classes of state.
_Seen = namedtuple("State", [field.name for field in fields(State)])  # type: ignore[misc]
_SeenWithMemory = namedtuple("State", [field.name for field in fields(StateWithMemory)])  # type: ignore[misc]


class SignalForm(Enum):
    """What `state.signal` is."""

    NONE = auto()
    WHOLE = auto()
    REAL = auto()
    WHOLES = auto()
    REALS = auto()


class Compiled(NamedTuple):
    """The `numba.cfunc` of a `Call`, or else why there is none."""

    code: Any
    obstacle: str = ""


_known: dict[tuple[Any, ...], Compiled] = {}


def compiled(function: FunctionType, is_whole: dict[str, bool], form: SignalForm, example: Call) -> Compiled:
    """Compiled once for all settings and shelves, and again only if a variable that it reads has changed.

    `is_whole` is by the name of each of its numbers.
    """
    has_memory = len(example.backup) > 0
    key = (fingerprint(function, opens_objects=False), *is_whole.items(), form, has_memory)
    if key not in _known:
        if len(_known) >= KEPT_FUNCTIONS:
            _known.clear()
        _known[key] = _attempt(function, is_whole, form, example)
    return _known[key]


def _attempt(function: FunctionType, is_whole: dict[str, bool], form: SignalForm, example: Call) -> Compiled:
    if numba.config.DISABLE_JIT or numba.config.BOUNDSCHECK == 0:
        return Compiled(None, "the environment turns off its compiler, or its checks of indices")
    signature = types.none(numba.typeof(example), types.int32[:, ::1], types.int64, types.int64)
    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
            order_in = _with_numbers(function, is_whole)
            return Compiled(numba.cfunc(signature)(_for_each_lane(order_in, form, len(example.backup) > 0)))
    except Exception as error:  # numba raises errors of many classes
        return Compiled(None, reason_of(error))


def _with_numbers(function: FunctionType, is_whole: dict[str, bool]) -> Any:
    """A function of the state and an array of the numbers. Any further argument gets its default."""
    code = function.__code__
    count = code.co_argcount + code.co_kwonlyargcount
    positional = code.replace(co_argcount=count, co_kwonlyargcount=0)  # numba takes no keyword-only arguments
    copy = FunctionType(positional, function.__globals__, function.__name__, None, function.__closure__)
    variables = {"function": strictly_compiled(copy), "__name__": __name__}
    parameters = inspect.signature(function, follow_wrapped=False).parameters
    arguments = ["state"]
    for key in code.co_varnames[1:count]:
        if key not in is_whole:
            variables[f"usual_{key}"] = parameters[key].default
            arguments.append(f"usual_{key}")
        elif is_whole[key]:
            arguments.append(f"int(numbers[{list(is_whole).index(key)}])")
        else:
            arguments.append(f"numbers[{list(is_whole).index(key)}]")
    return numba.njit(inline="always")(eval(f"lambda state, numbers: function({', '.join(arguments)})", variables))


@intrinsic
def _as_tuple(typing_context: Any, array: Any) -> Any:
    """The same array, of the type that compiled code takes for a tuple."""
    as_tuple = array.copy(layout="A", readonly=True)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(as_tuple)(context, builder, values[0])
        parts.meminfo = parts.meminfo.type(None)  # the engine keeps it alive, so its references need no counting
        return parts._getvalue()

    return as_tuple(array), generate


@intrinsic
def _as_order(typing_context: Any, answer: Any) -> Any:
    """A number as a float. A function that may give anything else is not compiled."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], answer, types.float64)

    if isinstance(answer, types.Integer | types.Float):
        return types.float64(answer), generate
    return None


_SIGNALS = {
    SignalForm.NONE: lambda call, row, lane: None,
    SignalForm.WHOLE: lambda call, row, lane: i64(call.whole_signals[row, 0, lane]),
    SignalForm.REAL: lambda call, row, lane: call.real_signals[row, 0, lane],
    SignalForm.WHOLES: lambda call, row, lane: _as_tuple(call.whole_signals[row, :, lane]),
    SignalForm.REALS: lambda call, row, lane: _as_tuple(call.real_signals[row, :, lane]),
}


def _without_memory(seen: Any, memory: Any, lane: int) -> Any:
    return _Seen(*seen)


def _with_memory(seen: Any, memory: Any, lane: int) -> Any:
    kept = (memory.values[lane], i64(memory.last_demand[lane]), i64(memory.last_sales[lane]))
    return _SeenWithMemory(*(seen + kept))


def _for_each_lane(order_in: Any, form: SignalForm, has_memory: bool) -> Any:
    """The function of a `Call`."""
    inlined = numba.njit(inline="always")
    signal_in = inlined(_SIGNALS[form])
    as_state = inlined(_with_memory if has_memory else _without_memory)

    def answer(call: Call, states: States, period: int, row: int) -> None:
        layout = call.limits.layout
        kept = call.memory.values
        for lane in range(len(call.wanted)):
            largest = call.largest[lane]
            seen = (
                period,
                _as_tuple(states[: layout.transit_at, lane]),
                _as_tuple(states[layout.transit_at : layout.backlog_at, lane]),
                i64(states[layout.backlog_at, lane]),
                i64(call.positions[lane]),
                float(largest) if largest < UNLIMITED else math.inf,
                signal_in(call, row, lane),
                call.min_order,
                layout.outage_at < layout.size and states[layout.outage_at, lane] != 0,
            )
            if has_memory:
                for entry in range(len(call.backup)):
                    call.backup[entry] = kept[lane, entry]
            try:
                order = _as_order(order_in(as_state(seen, call.memory, lane), call.numbers))
            except Exception:
                order = math.nan
            if order > call.most and largest > call.most:
                order = math.nan
            if has_memory:
                for entry in range(len(call.backup)):
                    if np.isnan(kept[lane, entry]):
                        order = math.nan
                if np.isnan(order):
                    for entry in range(len(call.backup)):
                        kept[lane, entry] = call.backup[entry]
            call.wanted[lane] = order

    return answer
