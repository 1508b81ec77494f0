"""Compiling a user's function so that it gives what Python would, or else raises.

Left to itself, numba reads past the end of an array, rounds NaN to a whole number, and lets products wrap around.
Here such a step raises, and what would mean something else than in Python is not compiled at all.
"""

import re
from collections.abc import Callable
from operator import contains
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils, compiler, compiler_machinery, ir, lowering, typed_passes
from numba.core.errors import UnsupportedError

from .user_code import rebuilt

# These stand for a tuple whose length is not part of its type, so that it can be empty, or be cut at any place.
_TUPLES = [types.Array(entry, 1, "A", readonly=True) for entry in (types.int32, types.float64)]
_LARGEST_WHOLE = 2.0**63
_OPERATORS = ("binop", "inplace_binop")
_LONGEST_REASON = 160  # characters
_IN_PLAIN_WORDS = {  # by what numba says
    "yield in a closure": "it has a generator. Make that a list, as in sum([... for ...])",
    "reflected list": "it reads a list from outside. Make that a tuple or an array",
    " array(readonly array": "it calls np.array on a tuple of the state. Call np.asarray",
    "_as_order(": "it may return something other than a number",
}


def _has_no_zero(numbers: Any) -> Any:
    return np.all(np.asarray(numbers))


class _StrictLower(lowering.Lower):
    """Adds checks to the code of each expression."""

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        operands = self._operands(expression)
        if self._is_truth_of_a_tuple(expression):
            as_array = self.context.make_array(self.typeof(operands[0].name))
            entries = as_array(self.context, self.builder, self.loadvar(operands[0].name))
            return cgutils.is_not_null(self.builder, entries.nitems)
        if unlike := self._unlike_python(expression, operands):
            raise UnsupportedError(unlike, loc=expression.loc)
        result = super().lower_expr(result_type, expression)
        operator = getattr(expression, "fn", None) if expression.op in _OPERATORS else None
        name = getattr(operator, "__name__", "")
        if expression.op == "call" or name in ("pow", "ipow"):
            self._check_reals(result_type, result, operands)
        if name in ("mul", "imul", "pow", "ipow") and isinstance(result_type, types.Integer):
            self._check_size(name, operands)
        if name.endswith(("div", "mod")) and isinstance(result_type, types.Array):
            self._check_divisor(operands[1])
        return result

    def _operands(self, expression: Any) -> list[Any]:
        if expression.op == "call":
            return list(expression.args)
        if expression.op in _OPERATORS:
            return [expression.lhs, expression.rhs]
        if expression.op in ("getattr", "unary"):
            return [expression.value]
        return []

    def _is_truth_of_a_tuple(self, expression: Any) -> bool:
        if expression.op != "call" or getattr(self.typeof(expression.func.name), "typing_key", None) is not bool:
            return False
        return any(self.typeof(operand.name) in _TUPLES for operand in expression.args)

    def _unlike_python(self, expression: Any, operands: list[Any]) -> str | None:
        if expression.op in ("null", "undef"):
            return "a variable may be used before it has a value"
        if expression.op == "call":
            return None
        kinds = [self.typeof(operand.name) for operand in operands]
        tuples = [kind for kind in kinds if kind in _TUPLES]
        arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
        if tuples and len(arrays) == len(tuples) and getattr(expression, "fn", None) is not contains:
            return "a tuple of the state can only be indexed, cut, looped over or passed on"
        is_power = expression.op in _OPERATORS and expression.fn.__name__ in ("pow", "ipow")
        if is_power and all(isinstance(kind, types.Integer) for kind in kinds):
            exponent = self.func_ir.get_definition(expression.rhs)
            if not isinstance(exponent, ir.Const) or exponent.value < 0:
                return "a power of a whole number may not be whole: write 2.0 ** n for 2 ** n"
        return None

    def _check_reals(self, result_type: Any, result: Any, operands: list[Any]) -> None:
        """Raise where NaN goes in or comes out, an infinity comes of finite numbers, or a whole number of neither."""
        builder = self.builder
        numbers = [self._as_real(operand) for operand in operands if self._is_number(operand)]
        if isinstance(result_type, types.Integer):
            for operand, number in zip(filter(self._is_number, operands), numbers, strict=True):
                if isinstance(self.typeof(operand.name), types.Float):
                    self._raise_unless(self._is_below(number, _LARGEST_WHOLE))
        elif isinstance(result_type, types.Float):
            real = self.context.cast(builder, result, result_type, types.float64)
            for number in (real, *numbers):
                self._raise_unless(builder.fcmp_ordered("ord", number, number))
            is_sound = self._is_below(real, float("inf"))
            for number in numbers:
                is_sound = builder.or_(is_sound, builder.not_(self._is_below(number, float("inf"))))
            if numbers:
                self._raise_unless(is_sound)

    def _check_size(self, operator: str, operands: list[Any]) -> None:
        """Raise where a product or a power of whole numbers does not fit into 64 bits."""
        first, second = map(self._as_real, operands)
        if operator.endswith("mul"):
            size = self.builder.fmul(first, second)
        else:
            size = self.builder.call(self.module.declare_intrinsic("llvm.pow", [first.type]), [first, second])
        self._raise_unless(self._is_below(size, _LARGEST_WHOLE))

    def _check_divisor(self, divisor: Any) -> None:
        """Raise where an array is divided by zero. Numba does so itself for a number."""
        kind = self.typeof(divisor.name)
        value = self.loadvar(divisor.name)
        self._raise_unless(self.context.compile_internal(self.builder, _has_no_zero, types.boolean(kind), [value]))

    def _is_number(self, operand: Any) -> bool:
        return isinstance(self.typeof(operand.name), types.Integer | types.Float)

    def _as_real(self, operand: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(operand.name), self.typeof(operand.name), types.float64)

    def _is_below(self, real: Any, size: float) -> Any:
        magnitude = self.builder.call(self.module.declare_intrinsic("llvm.fabs", [real.type]), [real])
        return self.builder.fcmp_ordered("<", magnitude, real.type(size))

    def _raise_unless(self, is_sound: Any) -> None:
        with cgutils.if_unlikely(self.builder, self.builder.not_(is_sound)):
            self.call_conv.return_user_exc(self.builder, ArithmeticError, ("not a number",))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _StrictLowering(typed_passes.NativeLowering):
    _name = "perishable_strict_lowering"
    lowering_class = _StrictLower


class _StrictCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        place = [each for each, _ in pipeline.passes].index(typed_passes.NativeLowering)
        pipeline.passes[place] = (_StrictLowering, "lowering, with checks")
        # It would merge operators on arrays into one step, and so hide them from the checks.
        pipeline.passes = [step for step in pipeline.passes if step[0] is not typed_passes.NopythonRewrites]
        pipeline.finalize()
        return [pipeline]


def strictly_compiled(function: FunctionType) -> Callable[..., Any]:
    """For other compiled code to call. The user's own functions that it calls are compiled in the same way."""
    checks = {"pipeline_class": _StrictCompiler, "boundscheck": True, "error_model": "python"}
    return rebuilt(function, numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **checks))


def reason_of(error: Exception) -> str:
    """The line of numba's long message that says what it could not compile."""
    for symptom, reason in _IN_PLAIN_WORDS.items():
        if symptom in str(error):
            return reason
    lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
    telling = [line.strip() for line in lines if line.strip() and not line.startswith("Failed in")]
    if not telling:
        return type(error).__name__
    reason = telling[0]
    if reason.endswith("for signature:") and len(telling) > 1:
        reason = f"it has no {telling[1].removeprefix('>>> ')}"
    return reason[:_LONGEST_REASON].rstrip(".:")
