"""Code that Numba compiles without complaint, and that then does something else than in Python."""

import operator
from collections.abc import Iterator

from numba.core import ir, types
from numba.core.compiler import CompileResult

_OWN_GENERATOR = "Compiled, this draws from Numba's own generator, so it plays differently. Draw from state.rng."
_TIES = 'Compiled, this puts equal values in another order. Use argsort(kind="stable").'
_OVERFLOW = "Compiled, this whole number has 64 bits, and overflows in a long game. Use a float, as in 3.0 ** t."
_POWERS = (operator.pow, operator.ipow, operator.lshift, operator.ilshift)


def hazards(code: CompileResult, view_type: type) -> Iterator[tuple[int, str]]:
    """Each one's line and cause. `view_type` is the type of the rule's `state` and `self`."""
    type_of = code.type_annotation.typemap
    steps = [step for block in code.type_annotation.blocks.values() for step in block.find_insts(ir.Assign)]
    sources = {step.target.name: step.value for step in steps}

    def origins(name: str, seen: set[str]) -> Iterator[object]:
        """What the variable is computed from. A loop's counter counts as computed from nothing."""
        source = sources.get(name)
        yield source
        if name not in seen and getattr(source, "op", "") != "iternext":
            seen.add(name)
            for part in [source] if isinstance(source, ir.Var) else getattr(source, "list_vars", list)():
                yield from origins(part.name, seen)

    def grows(variable: ir.Var) -> bool:
        reads = (each for each in origins(variable.name, set()) if isinstance(each, ir.Expr) and each.op == "getattr")
        return any(isinstance(type_of[read.value.name], view_type) and read.attr in ("t", "counts") for read in reads)

    def is_bounded(variable: ir.Var) -> bool:
        """As in 3 ** (t % 4), or 3 ** min(t, 9)."""
        return any(
            each.value is min if isinstance(each, ir.Global) else _function_of(each) is operator.mod
            for each in origins(variable.name, set())
        )

    for step in (step for step in steps if isinstance(step.value, ir.Expr)):
        expression = step.value
        made = type_of[step.target.name]
        if expression.op == "getattr" and isinstance(owner := type_of[expression.value.name], types.Module):
            if owner.pymod.__name__ in ("random", "numpy.random"):
                yield step.loc.line, _OWN_GENERATOR
        elif expression.op == "call":
            called = sources.get(expression.func.name)
            if isinstance(called, ir.Global | ir.FreeVar):
                function = getattr(called, "value", None)
            else:
                function = None
            name = getattr(function, "__name__", None) or getattr(called, "attr", "")
            kinds = [getattr(type_of[each.name], "literal_value", None) for each in expression.list_vars()]
            if name in ("argsort", "argpartition") and "stable" not in kinds and "mergesort" not in kinds:
                yield step.loc.line, _TIES
            if type(getattr(function, "__self__", None)).__name__ in ("RandomState", "Random"):
                yield step.loc.line, _OWN_GENERATOR
        elif _function_of(expression) in _POWERS and isinstance(getattr(made, "dtype", made), types.Integer):
            base = getattr(type_of[expression.lhs.name], "literal_value", None)
            is_sign = base in (-1, 0, 1) and expression.fn in (operator.pow, operator.ipow)
            if not is_sign and grows(expression.rhs) and not is_bounded(expression.rhs):
                yield step.loc.line, _OVERFLOW


def _function_of(expression: object) -> object:
    if isinstance(expression, ir.Expr) and expression.op.endswith("binop"):
        return expression.fn
    return None
