"""A formula written once, as text, which a rule calculates with and its explanation shows.

The language is a small part of Python's: decimal numbers, names, `+ - * /`, comparisons, `and`,
`or`, `a if condition else b`, and the functions `min`, `max`, `abs`, `round(x, step)` (halves go
away from zero) and `trunc(x, step)` (towards zero). The text is parsed, and never executed.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from copy import deepcopy
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from typing import Any

import polars as pl
from gmpy2 import mpq

from calculations.rules.exact import ratio
from calculations.rules.trading.exact import ZERO
from registers.domain.quantities import round_half_away

Number = Fraction | Decimal | int
_Function = Callable[[Mapping[str, Any]], Any]

_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.USub: operator.neg,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_OPPOSITES = {ast.Eq: ast.NotEq, ast.Lt: ast.GtE, ast.Gt: ast.LtE}
_OPPOSITES |= {other: one for one, other in _OPPOSITES.items()}
_ON_FRACTIONS: dict[object, Callable] = {
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "abs": abs,
    "round": lambda value, step: int(round_half_away(_as_fraction(value) / step)) * step,
    "trunc": lambda value, step: _steps(int(_as_fraction(value) / step), step, like=value),
    ast.Div: lambda part, whole: _as_fraction(part) / whole,
}
#: A rule rounds whole numbers of Wh, or with `exact.rounded`, so columns have no `round` here.
_ON_COLUMNS: dict[object, Callable] = {
    "min": pl.min_horizontal,
    "max": pl.max_horizontal,
    "abs": abs,
    ast.Div: ratio,
    ast.Constant: lambda n: pl.lit(int(n) if n == int(n) else Decimal(n)),
    ast.And: lambda tests: reduce(operator.and_, tests),
    ast.Or: lambda tests: reduce(operator.or_, tests),
    ast.IfExp: lambda test, then, otherwise: pl.when(test).then(then()).otherwise(otherwise()),
}


class BadFormula(ValueError):
    """The text is not in the language of formulas."""


class Formula:
    def __init__(self, text: str) -> None:
        self.text, self._tree = text, _parse(text)

    def __str__(self) -> str:
        return self.text

    @property
    def names(self) -> list[str]:
        """Its inputs, in the order that they are written."""
        nodes = list(ast.walk(self._tree))
        functions = {node.func for node in nodes if isinstance(node, ast.Call)}
        names = [node for node in nodes if isinstance(node, ast.Name) and node not in functions]
        return list(dict.fromkeys(node.id for node in sorted(names, key=lambda n: n.col_offset)))

    def value(self, inputs: Mapping[str, Any]) -> Fraction:
        """What it gives, exactly. A condition gives 1 or 0."""
        return _as_fraction(self._on_fractions(inputs)) or ZERO

    @cached_property
    def _on_fractions(self) -> _Function:
        return _compiled(self._tree)

    def column(self, **inputs: pl.Expr) -> pl.Expr:
        """The same for a table. An input that is not given is the column of that name.

        A quotient that cannot be had, for a zero or a missing value, is zero.
        """
        return _work(self._tree, lambda name: inputs.get(name, pl.col(name)), _ON_COLUMNS)

    def where(self, **inputs: "Formula | str") -> "Formula":
        """With some of its inputs written out."""

        def written_out(node: ast.expr) -> ast.expr:
            known = isinstance(node, ast.Name) and node.id in inputs
            return _parse(str(inputs[node.id])) if known else node  # type: ignore[attr-defined]

        return Formula(ast.unparse(_rewrite(self._tree, written_out)))

    def branch(self, inputs: Mapping[str, Any]) -> tuple[str, str]:
        """The formula that applies to these inputs, and the condition on which it does."""
        conditions: list[ast.expr] = []

        def taken(node: ast.expr) -> ast.expr:
            while isinstance(node, ast.IfExp):
                test = _rewrite(node.test, taken)
                holds = Formula(ast.unparse(test)).value(inputs)
                conditions.append(test if holds else _opposite(test))
                node = node.body if holds else node.orelse
            return node

        formula = ast.unparse(_rewrite(self._tree, taken))
        parts = dict.fromkeys(map(ast.unparse, conditions))
        bracketed = (f"({p})" if " or " in p and len(parts) > 1 else p for p in parts)
        return formula, " and ".join(bracketed)


class _Written(Decimal):
    """A number as it was written, which no binary fraction has touched."""

    def __repr__(self) -> str:
        return f"{self:f}"


@lru_cache(1024)
def _parse(text: str) -> ast.expr:
    try:
        tree = ast.parse(text, mode="eval").body
    except SyntaxError as error:
        raise BadFormula(f"{text} is not a formula") from error
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant):
            digits = ast.get_source_segment(text, node) or ""
            if not digits.replace(".", "", 1).isdecimal():
                raise BadFormula(f"{digits} is not a decimal number")
            node.value = _Written(digits)  # type: ignore[assignment]
    return tree


def _as_fraction(value: Any) -> Fraction:
    """Python's and GMP's are both left as they are."""
    kind = type(value)
    if kind is mpq or kind is Fraction:
        return value
    return ZERO if kind is int and not value else Fraction(value)


def _input(name: str) -> _Function:
    """A zero is given as an int, which goes quickly with either kind of fraction."""

    def read(inputs: Mapping[str, Any]) -> Any:
        value = inputs[name]
        return value if type(value) is mpq else 0 if value is ZERO else _as_fraction(value)

    return read


def _steps(count: int, step: Fraction, like: Any) -> Any:
    return (mpq(count) if type(like) is mpq else count) * step


def _compiled(node: ast.expr) -> _Function:
    """A function of the inputs, so that a formula worked a million times is read only once."""

    def applied(what: object, *parts: ast.expr) -> _Function:
        function = _ON_FRACTIONS.get(what) or _OPERATORS.get(what)  # type: ignore[call-overload]
        if function is None:
            raise BadFormula(f"{ast.unparse(node)} is not in the language of formulas")
        arguments = [_compiled(part) for part in parts]
        if len(arguments) == 2:
            left, right = arguments
            return lambda inputs: function(left(inputs), right(inputs))
        return lambda inputs: function(*[each(inputs) for each in arguments])

    match node:
        case ast.Name(name):
            return _input(name)
        case ast.Constant(Decimal() as written):
            number = int(written) if written == int(written) else Fraction(written)
            return lambda inputs: number
        case ast.UnaryOp(op, operand):
            return applied(type(op), operand)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return applied(type(op), left, right)
        case ast.BoolOp(op, parts):
            holds, tests = all if isinstance(op, ast.And) else any, [*map(_compiled, parts)]
            return lambda inputs: holds(test(inputs) for test in tests)
        case ast.IfExp(condition, body, orelse):
            test, then, otherwise = map(_compiled, (condition, body, orelse))
            return lambda inputs: then(inputs) if test(inputs) else otherwise(inputs)
        case ast.Call(ast.Name(name), arguments, []):
            return applied(name, *arguments)
    return applied(None)


def _work(node: ast.expr, named: Callable[[str], Any], table: Mapping[object, Callable]) -> Any:
    def work(part: ast.expr) -> Any:
        return _work(part, named, table)

    def apply(what: object, *arguments: Any) -> Any:
        if function := table.get(what) or _OPERATORS.get(what):  # type: ignore[call-overload]
            return function(*arguments)
        raise BadFormula(f"{ast.unparse(node)} is not in the language of formulas")

    match node:
        case ast.Name(name):
            return named(name)
        case ast.Constant(number):
            return apply(ast.Constant, number)
        case ast.UnaryOp(op, operand):
            return apply(type(op), work(operand))
        case ast.BinOp(left, op, right):
            return apply(type(op), work(left), work(right))
        case ast.Compare(left, [op], [right]):
            return apply(type(op), work(left), work(right))
        case ast.BoolOp(op, tests):
            return apply(type(op), map(work, tests))
        case ast.IfExp(test, then, otherwise):
            return apply(ast.IfExp, work(test), lambda: work(then), lambda: work(otherwise))
        case ast.Call(ast.Name(name), arguments, []):
            return apply(name, *map(work, arguments))
    return apply(None)


def _rewrite(tree: ast.expr, change: Callable[[ast.expr], ast.expr]) -> ast.expr:
    """A copy with each part changed, outermost first. What stands in for a name is left alone."""

    class Rewriter(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            changed = change(node) if isinstance(node, ast.expr) else node
            return changed if isinstance(node, ast.Name) else self.generic_visit(changed)

    return Rewriter().visit(deepcopy(tree))  # type: ignore[return-value]


def _opposite(test: ast.expr) -> ast.expr:
    match test:
        case ast.Compare(left, [op], right):
            return ast.Compare(left, [_OPPOSITES[type(op)]()], right)
        case ast.BoolOp(op, tests):
            other = ast.Or() if isinstance(op, ast.And) else ast.And()
            return ast.BoolOp(other, [_opposite(each) for each in tests])
    raise BadFormula(f"{ast.unparse(test)} is not a comparison")
