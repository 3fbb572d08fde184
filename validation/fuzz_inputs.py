"""Formulas, conditions, priors and JSON values for the fuzz: some sound, most a little wrong."""

from collections.abc import Sequence
from typing import Any

from hypothesis import strategies as st

# Harmless if run, but `fuzz.canary` would hear of it.
CODE = (
    *("canary()", "canary(x)", "(lambda: canary())()", "[canary() for _ in 'a']", "f'{canary()}'"),
    *("__import__('builtins').canary()", "eval('canary()')", "cbuiltins\ncanary\n(tR."),
)
_ORDINARY = st.sampled_from(["1", "2", "0.5", "30", "0.01", "170"])
_EXTREME = st.sampled_from(
    [
        *("0", "-1", "-273.15", "-0.0", "1e308", "-1e308", "1e-320", "1e200", "1e-200", "1e999"),
        *("inf", "-inf", "nan", "1e18", "9" * 350, "9" * 4400, "1_0", "0x1f", "1j", "٣", "²"),
        *("1,5", "5%", "9**9**9**9", "True", "None", "", *CODE),
    ]
)
_SPLINTERS = st.sampled_from(
    [*"()[]{}`'\",=:*/+-~^|.;#\\ \n\t\0é\u202e\udc80", "(" * 300, "-" * 3000, "x+" * 2000, *CODE]
)


def _mostly(usual: Any, rare: Any) -> Any:
    """An input with one thing wrong gets further than one with several."""
    return st.integers(0, 3).flatmap(lambda n: rare if n == 3 else usual)


def _spliced(text: str, share: float, cut: int, splinter: str) -> str:
    at = int(share * len(text))
    return text[:at] + splinter + text[at + cut :]


def _or_damaged(texts: Any) -> Any:
    shares = st.integers(0, 40).map(lambda n: n / 40)
    return _mostly(texts, st.builds(_spliced, texts, shares, st.integers(0, 2), _SPLINTERS))


def _filled(patterns: Sequence[str], *parts: Any) -> Any:
    return st.builds(str.format, st.sampled_from(patterns), *parts)


NUMBERS = _mostly(_ORDINARY, _EXTREME)
_COLUMNS = st.sampled_from(["x", "temp_c", "g", "`Load (kN)`"])
_STRANGERS = st.sampled_from(["absent", "Intercept", "class", "x.real", "Q('')", *CODE])
_NAMES = _mostly(_COLUMNS, _STRANGERS)
_CALLS = (
    *("log({})", "exp({})", "sqrt({})", "center({})", "scale({})", "arrhenius({})", "eyring({})"),
    *("I({} + {})", "I({} * {})", "I({} / {})", "I({} ** {})", "I({} > {})", "I(-{})", "{{{}}}"),
    *("C({})", "C({}, levels=[{}])", "C({}, contr.treatment({}))", "I({} == 'a')", "I({}[{}])"),
    *("arrhenius({}, unit={})", "np.log({}, {})", "log(*{})", "poly({}, {})", "{}({})"),
)
_INNER = _filled(_CALLS, _NAMES, NUMBERS)
_FACTORS = st.one_of(_NAMES, _INNER, _filled(_CALLS, _INNER, _NAMES | _INNER))
_JOINS = ("{}", "{} + {}", "{} * {}", "{}:{}", "{} / {}", "{} - {}", "0 + {}", "({} + {})**2")
FORMULAS = _or_damaged(_filled(_JOINS, _FACTORS | _filled(_JOINS, _COLUMNS, _FACTORS), _COLUMNS))

_LEVELS = st.sampled_from(["a", "b", "'a'", '"b"', "A", "z"])
CONDITIONS = _or_damaged(
    _filled(
        [*["temp_c={},g={}", "g={1}, `temp_c` = {0}"] * 3, "temp_c={}", "temp_c={},g={},x={}"],
        _ORDINARY | _EXTREME,
        _mostly(_LEVELS, NUMBERS),
        NUMBERS,
    )
)

_PRIOR_NAMES = st.sampled_from(
    [
        *("gamma", "lognormal", "uniform", "normal", "beta", "between", "jeffreys", "flat"),
        *("scipy.gamma", "scipy.lognorm", "scipy.halfcauchy", "scipy.norm", "scipy.beta"),
        *("scipy.loguniform", "scipy.truncnorm", "scipy.poisson", "scipy.describe", "canary"),
    ]
)
_ARGUMENTS = (
    *["{}({},{})"] * 6,
    *("{}:{},{}", "{}({})", "{}", "{1}", "{}({},{},{})", "{}(mean={},sd={})"),
    *("{}(low={},high={},prob={})", "{}({},scale={})", "{}(median={},sigma={})"),
)
PRIORS = _or_damaged(_filled(_ARGUMENTS, _PRIOR_NAMES, NUMBERS, NUMBERS, NUMBERS))
LIFE_PRIORS = _filled(
    ["B10={1}", "B{}={}", "B10={1} at {2}", "R({})={}"], NUMBERS, PRIORS, CONDITIONS
)

_WORDS = st.sampled_from(
    [
        *("model", "prior", "scipy", "mapping", "number", "random variable", "kind", "name"),
        *("Weibull", "Gamma", "LogNormal", "Regression", "Batches", "LimitedFailure", "LifePrior"),
        *("sample", "mle", "integrate", "gibbs", "nuts", "x", "g", "lot", "beta", "flat", "norm"),
        *("builtins.canary", "canary", "__class__", "inf", "nan", "", *CODE),
    ]
)
_LEAVES = _WORDS | st.sampled_from(
    [None, True, False, 0, -1, 1, 3, 0.5, -0.5, 10**9, 10**400, 1e308, 1e-320, float("nan")]
)
JSON = st.one_of(
    _LEAVES, st.lists(_LEAVES, max_size=2), st.dictionaries(_WORDS, _LEAVES, max_size=2), FORMULAS
)
