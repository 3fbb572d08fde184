"""The arithmetic inside a term, such as `log(voltage)` or `I(x**2)`.

Python parses it, but never runs it: the syntax tree is checked against a short list of functions
and operators, and then walked here, on arrays of floats.
"""

import ast
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit

KELVIN_PER_EV = 11604.518
_LENGTH = Limit("The length of one term", 400, "Compute it beforehand, as a column of its own.")
_SIZE = Limit("The number of symbols in one term", 150, _LENGTH.way_round)

NAME = r"[^\W\d][\w.]*"
QUOTED = r"`[^`]+`"
STRING = r"""'[^'\\\n]*'|"[^"\\\n]*\""""
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{QUOTED}|{STRING}|{NUMBER}|{NAME}|\*\*|[<>=!]=|\S")

TO_KELVIN: dict[str, Callable[[Any], Any]] = {
    "C": lambda t: t + 273.15,
    "K": lambda t: t + 0.0,
    "F": lambda t: (t + 459.67) / 1.8,
}
_OF_KELVIN: dict[str, Callable[[Any], Any]] = {
    "arrhenius": lambda kelvin: KELVIN_PER_EV / kelvin,
    "eyring": lambda kelvin: KELVIN_PER_EV / kelvin,
    "kelvin": lambda kelvin: kelvin,
}
LOGARITHMS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "inverse_power": lambda x: -np.log(x),
}
_PLAIN: dict[str, Callable[[Any], Any]] = {
    **LOGARITHMS,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "I": np.asarray,
}
_STATEFUL = ("center", "scale")
FUNCTIONS = (*_OF_KELVIN, *_PLAIN, *_STATEFUL)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_USE_POWERS = "Write the powers out, as x + I(x**2)."
_INSTEAD = {
    **dict.fromkeys(("poly", "bs", "cr", "cs", "cc"), _USE_POWERS),
    **dict.fromkeys(("mean", "std", "standardize"), "Use center(x) or scale(x), or a number."),
    "offset": "Write the term itself, and give its coefficient as a known number.",
    "ln": "Write log.",
    "factor": "Write C(column).",
    "C": "C(column) stands by itself as a factor, and not inside another function.",
}


class Source(Protocol):
    """Where an expression gets its columns and its fixed constants."""

    def numbers(self, column: str) -> Floats: ...

    def is_level(self, column: str, level: Any) -> Floats: ...

    def mean_and_sd(self, call: str, values: Floats) -> tuple[float, float]: ...

    def refuse(self, bad: Any, columns: tuple[str, ...], fault: str, fix: str) -> None: ...


@dataclass(frozen=True)
class Factor:
    """One factor of a term. Factors of one name are the same.

    Attributes:
        is_category: It is written `C(column)`. A bare column of text is a category too.
        reference, order: The options of `C`.
    """

    name: str
    tree: ast.expr = field(compare=False, repr=False)
    is_category: bool = False
    reference: Any = field(default=None, compare=False)
    order: tuple[Any, ...] | None = field(default=None, compare=False)

    @property
    def columns(self) -> tuple[str, ...]:
        return _columns(self.tree)

    @property
    def is_bare(self) -> bool:
        return isinstance(self.tree, ast.Name)

    def calls(self) -> Iterator[tuple[str, ast.Call]]:
        """Each function that it calls, outermost first."""
        return ((_function(n), n) for n in ast.walk(self.tree) if isinstance(n, ast.Call))

    def values(self, source: Source) -> Floats:
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, source)

    def offset(self, source: Source) -> Floats | None:
        """What it adds to log life with no coefficient: Eyring's life has a factor 1/T."""
        if isinstance(self.tree, ast.Call) and _function(self.tree) == "eyring":
            return np.log(self.values(source) / KELVIN_PER_EV)
        return None


def column_factor(name: str) -> Factor:
    return Factor(name, ast.Name(f"`{name}`"))


def parse_factor(text: str) -> Factor:
    """A call such as `log(x)` or `C(line)`, or the inside of a pair of braces."""
    tree = _parse(text)
    name = ast.unparse(tree)
    tree = _Unquote().visit(tree)
    if isinstance(tree, ast.Call) and _function(tree) == "C":
        return _category(name, tree)
    _check(tree, name, outermost=True)
    if not _columns(tree):
        raise GemcmcError(f"The term {name} uses no column.", "Leave it out.")
    return Factor(name, tree)


def temperature_unit(call: ast.Call) -> str:
    given = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    if not given:
        return "C"
    unit = str(getattr(given[0], "value", "")).upper()
    if len(given) > 1 or unit not in TO_KELVIN or any(k.arg != "unit" for k in call.keywords):
        raise GemcmcError(
            f"{ast.unparse(call)} cannot be read.",
            "Give a column of temperatures and, if not in Celsius, unit='K' or unit='F'.",
        )
    return unit


def _parse(text: str) -> ast.expr:
    _LENGTH.check(len(text))
    tokens = _TOKEN.findall(text)
    _SIZE.check(len(tokens))
    # Columns go by stand-ins, since Python would refuse `class` and respell `µm`.
    written: dict[str, str] = {}
    for at, (token, following) in enumerate(zip(tokens, [*tokens[1:], ""], strict=False)):
        is_column = re.fullmatch(f"{QUOTED}|{NAME}", token) and following not in ("(", "=")
        if is_column and token not in ("True", "False"):
            tokens[at] = f"_{at}"
            written[tokens[at]] = token
    try:
        tree = ast.parse(" ".join(tokens), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise GemcmcError(
            f"The term {text!r:.80} cannot be read.",
            "Check its brackets, and put a name with spaces or signs in backticks: log(`load kN`).",
        ) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = written.get(node.id, node.id)
    return tree


class _Unquote(ast.NodeTransformer):
    """Q('a name') is another way to write a column."""

    def visit_Call(self, node: ast.Call) -> Any:
        if _function(node) == "Q" and len(node.args) == 1 and _is_text(node.args[0]):
            return ast.Name(f"`{ast.literal_eval(node.args[0])}`")
        return self.generic_visit(node)


def _function(call: ast.Call) -> str:
    return re.sub(r"^(np|numpy)\.", "", ast.unparse(call.func))


def _column(node: ast.Name) -> str:
    return node.id[1:-1] if node.id.startswith("`") else node.id


def _columns(node: ast.AST) -> tuple[str, ...]:
    if isinstance(node, ast.Name):
        return (_column(node),)
    children = node.args[:1] if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return tuple(dict.fromkeys(name for child in children for name in _columns(child)))


def _is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _compares_a_level(node: ast.Compare) -> bool:
    is_equality = isinstance(node.ops[0], ast.Eq | ast.NotEq)
    return is_equality and isinstance(node.left, ast.Name) and _is_text(node.comparators[0])


def _check(node: ast.AST, term: str, outermost: bool = False) -> None:
    """Refuse whatever is not on the list."""
    parts: list[ast.expr]
    match node:
        case ast.Name():
            parts = []
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
            parts = []
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            parts = [node.operand]
        case ast.BinOp() if type(node.op) in _OPERATORS:
            parts = [node.left, node.right]
        case ast.Compare(ops=[operator]) if type(operator) in _OPERATORS:
            parts = [] if _compares_a_level(node) else [node.left, *node.comparators]
        case ast.Call():
            _check_call(node, term, outermost)
            parts = node.args[:1]
        case _:
            is_caret = isinstance(getattr(node, "op", None), ast.BitXor)
            raise GemcmcError(
                f"In the term {term}, {ast.unparse(node):.60} is not allowed.",
                "Write a power as x**2."
                if is_caret
                else "A term may hold columns, numbers, + - * / ** and one comparison.",
            )
    for part in parts:
        _check(part, term)


def _check_call(call: ast.Call, term: str, outermost: bool) -> None:
    function = _function(call)
    if function not in FUNCTIONS:
        raise GemcmcError(
            f"The term {term} calls {function:.60}, which a formula may not.",
            _INSTEAD.get(function.rpartition(".")[2])
            or f"The functions are C, {', '.join(FUNCTIONS)}. "
            "Put a column's name in backticks if it has brackets: `Load (kN)`.",
        )
    if function in _OF_KELVIN and call.args:
        temperature_unit(call)
    elif len(call.args) != 1 or call.keywords:
        raise GemcmcError(f"In the term {term}, {function} takes one argument.")
    if function == "eyring" and not outermost:
        raise GemcmcError(
            f"In the term {term}, eyring is inside another expression.", "Use arrhenius there."
        )


def _category(name: str, call: ast.Call) -> Factor:
    refusal = GemcmcError(
        f"The term {name} cannot be read.",
        "Write C(column), C(column, contr.treatment('reference level')) "
        "or C(column, levels=['reference level', ...]).",
    )

    def level(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=str() | int() | float() as value):
                return value
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
                return -value
        raise refusal

    if not call.args or not isinstance(call.args[0], ast.Name):
        raise refusal
    reference = order = None
    options = [("contrasts", each) for each in call.args[1:]]
    for option in [*options, *((str(each.arg), each.value) for each in call.keywords)]:
        match option:
            case "levels", ast.List(elts=levels):
                order = tuple(map(level, levels))
            case "contrasts", ast.Call() as coding if _function(coding) in (
                "contr.treatment",
                "Treatment",
            ):
                given = [*coding.args, *(each.value for each in coding.keywords)]
                if len(given) != 1:
                    raise refusal
                reference = level(given[0])
            case _:
                raise refusal
    return Factor(name, call.args[0], True, reference, order)


def _evaluate(node: Any, source: Source) -> Any:
    if isinstance(node, ast.Name):
        return source.numbers(_column(node))
    if isinstance(node, ast.Constant):
        return np.float64(node.value)  # type: ignore[arg-type]
    if isinstance(node, ast.Call):
        values = _call(node, source)
    elif isinstance(node, ast.UnaryOp):
        values = _OPERATORS[type(node.op)](_evaluate(node.operand, source))
    elif isinstance(node, ast.BinOp):
        sides = _evaluate(node.left, source), _evaluate(node.right, source)
        values = _OPERATORS[type(node.op)](*sides)
    else:
        if _compares_a_level(node):
            sides = source.is_level(_column(node.left), node.comparators[0].value), 1.0
        else:
            sides = _evaluate(node.left, source), _evaluate(node.comparators[0], source)
        values = _OPERATORS[type(node.ops[0])](*sides).astype(float)
    # At every step, since a later one can hide it: exp(-1 / 0) is 0.
    if not np.isfinite(values).all():
        fault = f"{ast.unparse(node)} is not a finite number"
        source.refuse(~np.isfinite(values), _columns(node), fault, "Correct the value or the term.")
    return values


def _call(call: ast.Call, source: Source) -> Any:
    function, values = _function(call), _evaluate(call.args[0], source)
    if function in _STATEFUL:
        mean, sd = source.mean_and_sd(ast.unparse(call), values)
        return (values - mean) / (sd if function == "scale" else 1.0)
    if function in _OF_KELVIN:
        unit = temperature_unit(call)
        kelvin = TO_KELVIN[unit](values)
        if (kelvin <= 0).any():
            fault = f"{ast.unparse(call)} has a temperature at or below absolute zero"
            fix = f"It is read with unit={unit!r}; the units are 'C', 'K' and 'F'."
            source.refuse(kelvin <= 0, _columns(call), fault, fix)
        return _OF_KELVIN[function](kelvin)
    if function in LOGARITHMS and (values <= 0).any():
        fault = f"{ast.unparse(call)} takes the log of a number that is negative or zero"
        source.refuse(values <= 0, _columns(call), fault, "Correct the value, or drop the log.")
    return _PLAIN[function](values)
