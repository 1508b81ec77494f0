"""How the compiled engine calls a user's compiled function without leaving its loop.

It goes by the function's address, so the engine is compiled once for all such functions, and can be cached.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...support.jit import i32, kernel, subroutine
from ..call import Call
from ..memory import Memory
from ..model import TIE
from ..order_limits import UNLIMITED, keep_within
from ..state import States
from .ordering import Lanes


@intrinsic
def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the `numba.cfunc` at an address with a tuple of arguments. It returns nothing."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], place) for place in range(len(arguments))]
        function = ir.FunctionType(context.get_value_type(types.none), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), unpacked)

    return types.none(address, arguments), generate


@subroutine
def _add(batch: Lanes, total: Lanes) -> None:
    for lane in range(len(total)):
        total[lane] += batch[lane]


@kernel
def round_up(wanted: NDArray[np.float64], pack: int, capacity: int, orders: Lanes) -> bool:
    """To whole cases, from zero to the capacity. Gives whether all were numbers."""
    packs_a_unit = 1.0 / pack
    faults = 0
    for lane in range(len(orders)):
        units = wanted[lane]
        faults += units != units
        rounded = np.ceil(units * packs_a_unit - TIE) * pack if units > 0 else 0.0
        orders[lane] = i32(rounded if rounded < capacity else float(capacity))
    return faults == 0


@kernel
def ask_function(call: Call, states: States, period: int, row: int, capacity: int, orders: Lanes) -> bool:
    """Fill in the function's orders, made allowed. Gives whether it had an answer for every lane."""
    limits = call.limits
    is_limited = limits.least > limits.pack or min(limits.storage, limits.in_outage) < UNLIMITED
    backlog = states[limits.layout.backlog_at]
    for lane in range(len(orders)):
        call.positions[lane] = -backlog[lane]
    for place in range(limits.layout.backlog_at):
        _add(states[place], call.positions)
    for lane in range(len(orders)):
        call.largest[lane] = capacity
    if is_limited:
        keep_within(limits, capacity, states, call.largest, orders)

    _call_at(call.address, (call, states, period, row))

    is_sound = round_up(call.wanted, limits.pack, capacity, orders)
    if is_limited:
        keep_within(limits, capacity, states, orders, call.largest)
    return is_sound


@kernel
def note_sales(memory: Memory, demand: Lanes, waiting: Lanes, unserved: Lanes) -> None:
    """After a period that began with a backlog of `waiting`, and in which `unserved` were lost or left waiting."""
    for lane in range(len(demand)):
        memory.last_demand[lane] = demand[lane]
    for lane in range(len(demand)):
        memory.last_sales[lane] = waiting[lane] + demand[lane] - unserved[lane]
