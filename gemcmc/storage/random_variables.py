"""SciPy's newer random variables, such as `truncate(Normal(mu=1, sigma=2), lb=0)`, as JSON values.

SciPy tells how one was built only by printing it. That text is parsed when a fit is saved, and
never evaluated; a file holds the tree, whose every node is looked up on a fixed list.
"""

import ast
import math
import operator
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from gemcmc.numerics.logmath import quiet
from gemcmc.storage.scipy_families import scipy_argument_names, scipy_family

_OPERATORS = {"Add": "add", "Sub": "sub", "Mult": "mul", "Div": "truediv", "Pow": "pow"}
_IN_SCIPY = ("Normal", "Uniform", "Logistic", "truncate", "exp", "log", "abs")
_PROBES = np.array([0.001, 0.1, 0.37, 0.5, 0.8, 0.999])
_MOST_NODES = 40


@quiet
def tree_of(variable: Any) -> dict[str, Any] | None:
    """None unless the tree gives back the same distribution."""
    with suppress(ArithmeticError, AttributeError, KeyError, SyntaxError, TypeError, ValueError):
        tree = _tree(ast.parse(str(variable), mode="eval").body)
        if np.allclose(variable_from(tree).icdf(_PROBES), variable.icdf(_PROBES), 1e-12, 0):
            return tree
    return None


def variable_from(tree: Any) -> Any:
    from scipy import stats

    nodes = iter(range(_MOST_NODES))

    def built(node: Any) -> Any:
        if next(nodes, None) is None:
            raise ValueError("a random variable has too many parts")
        if not isinstance(node, Mapping):
            return float(node)
        name = node["call"]
        if name in (*_OPERATORS.values(), "neg"):
            function = getattr(operator, name)
        elif name in _IN_SCIPY:
            function = getattr(stats, name)
        else:
            function = stats.make_distribution(scipy_family(name))
        keywords = {key: built(each) for key, each in node["keywords"].items()}
        return function(*map(built, node["arguments"]), **keywords)

    return built(tree)


def _tree(node: ast.AST) -> Any:
    match node:
        case ast.Constant(value=int() | float() as value):
            return value
        case ast.Name(id="inf"):
            return "inf"
        case ast.UnaryOp(op=ast.USub()):
            return _call("neg", [node.operand], [])
        case ast.BinOp():
            return _call(_OPERATORS[type(node.op).__name__], [node.left, node.right], [])
        case ast.Call(func=ast.Name(id=name)):
            return _call(name.removeprefix("Standard"), node.args, node.keywords)
    raise ValueError("not a random variable that SciPy names")


def _call(name: str, arguments: list[ast.expr], keywords: list[ast.keyword]) -> dict[str, Any]:
    named = {str(each.arg): _tree(each.value) for each in keywords}
    if name[:1].isupper() and name not in _IN_SCIPY:
        name = _family_printed_as(name, list(named))
    return {"call": name, "arguments": list(map(_tree, arguments)), "keywords": named}


def _family_printed_as(name: str, shapes: list[str]) -> str:
    """`make_distribution` renames a family: weibull_min prints as Weibull."""
    from scipy import stats

    for each in sorted(vars(stats), key=lambda each: each[:4] != name[:4].lower()):
        family = scipy_family(each)
        if family is not None and sorted(scipy_argument_names(family)[:-2]) == sorted(shapes):
            with suppress(NotImplementedError):
                made = stats.make_distribution(family)(**dict.fromkeys(shapes, math.nan))
                if str(made).startswith(f"{name}("):
                    return each
    raise KeyError(name)
