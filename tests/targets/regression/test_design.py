import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import gemcmc as gm
from gemcmc.targets.regression import design as designs
from gemcmc.targets.regression.formula import parse_formula

_RNG = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "x": _RNG.uniform(1, 5, 24),
        "y": _RNG.uniform(1, 5, 24),
        "g": list("cab") * 8,
        "h": list("uv") * 12,
        "k": list("ppqq") * 6,
        "f": _RNG.random(24) < 0.5,
        "n": [10, 20, 5, 10] * 6,
        "T (C)": _RNG.uniform(20, 200, 24),
        "a.b": _RNG.random(24),
    }
)


def fixed(text, frame=FRAME, counts=None):
    size = len(next(iter(dict(frame).values())))
    data = gm.Lifetimes(np.ones(size), covariates=frame, counts=counts)
    formula = parse_formula(text)
    columns = designs.tested_columns([formula], data.covariates)
    design = designs.Design.fixed_on(formula, columns, data.covariates, data.counts)
    return design, *design.matrix(data.covariates)


def row(design, **condition):
    return design.row({name: design.columns[name].value(v) for name, v in condition.items()})[0]


def assert_as_formulaic(text):
    design, matrix, _ = fixed(text)
    theirs = formulaic.model_matrix(text, FRAME)
    assert list(design.names) == list(theirs.columns)
    np.testing.assert_allclose(matrix, theirs.to_numpy(float), rtol=1e-12, atol=1e-12)


_FORMULAS = """
    1; log(x)+g; 0+g; g:h; 0+g:h; x:g; g:x+x; h:g+g; g*h*k; g:h:k; 0+x:g; 0+x+g+h; f; f*g; C(f);
    C(n); I(x**2+1); {x**2}; `T (C)`; log(`T (C)`):h; I(`x`*2); C(g, contr.treatment("b"));
    C(g,levels=["c","a","b"]); C(n, Treatment(10)); (x+y+g)**2; (x+y+h)^3; g/x; (g+h)/x; x-1; -1+x;
    y:x+x:y+x; x+0+1; a.b; np.log( x ); center(x)*scale(y); g:h:x; I(x>2); I(g=='a'); Q("T (C)");
    I(1e3/x); x*y - x; ~ x; exp(-x) + np.sqrt(y) + log10(x); I((x - y) / -2)"""


@pytest.mark.parametrize("text", _FORMULAS.split(";"))
def test_names_and_columns_are_those_of_formulaic(text):
    assert_as_formulaic(text.strip())


_TERMS = st.lists(st.sampled_from("xyghk"), min_size=1, max_size=3, unique=True)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(_TERMS, st.sampled_from(":*")), min_size=1, max_size=3), st.booleans())
def test_any_mix_of_interactions_is_coded_as_formulaic_does(terms, no_intercept):
    assert_as_formulaic(" + ".join(["0"] * no_intercept + [sign.join(t) for t, sign in terms]))


def test_the_named_relations():
    frame = {"c": [26.85, 126.85], "k": [300, 400], "f": [80.33, 260.33], "v": [2, 4]}
    text = "arrhenius(c) + arrhenius(k, unit='K') + arrhenius(f, 'F') + inverse_power(v)"
    _, matrix, offset = fixed(text, frame)
    np.testing.assert_allclose(matrix[:, 1:4].T, [11604.518 / np.array([300, 400])] * 3)
    np.testing.assert_allclose(matrix[:, 4], -np.log([2, 4]))
    assert not offset.any()
    _, eyring, offset = fixed("eyring(c) * v", frame)
    np.testing.assert_allclose(eyring[:, 1], matrix[:, 1])
    np.testing.assert_allclose(offset, -np.log([300, 400]))


def test_a_transform_keeps_the_mean_and_sd_of_the_fitted_units():
    design, _, _ = fixed("center(x) + scale(x)", {"x": [1, 4]}, counts=[2, 1])
    np.testing.assert_allclose(row(design, x=5), [1, 3, 3 / np.std([1, 1, 4], ddof=1)])


@pytest.mark.parametrize("levels", [["z", "b", "a"], [30, 20, 5]])
def test_a_categoricals_own_order_and_unused_levels_play_no_part(levels):
    column = pd.Categorical(levels[1:] * 2, categories=levels, ordered=True)
    assert fixed("g", pd.DataFrame({"g": column}))[0].names == ("Intercept", f"g[T.{levels[1]}]")


@pytest.mark.parametrize(
    ("text", "values", "spellings"),
    [
        ("C(g)", [False, True], [True, 1, 1.0, "True", "true", "1", np.True_]),
        ("g", [False, True], [True, 1, "TRUE"]),
        ("g", [0, 1], [True, 1, "1", "true"]),
        ("C(g)", [5, 10], [10, 10.0, "10", " 10.0", "1e1", np.int16(10)]),
        ("g", ["5", "10"], [10, 10.0, "10"]),
        ("g", ["no", "yes"], ["yes", "Yes ", True]),
    ],
)
def test_a_level_may_be_given_in_another_type(text, values, spellings):
    design, _, _ = fixed(text, {"g": values})
    assert all(row(design, g=each).tolist() == [1, 1] for each in spellings)


@pytest.mark.parametrize("value", [7, "7", "ten", None, np.nan, [5, 10], True])
def test_an_unseen_level_is_never_the_reference(value):
    with pytest.raises(gm.DataError, match="'g'"):
        row(fixed("C(g)", {"g": [5, 10]})[0], g=value)


def test_small_integers_do_not_overflow():
    _, matrix, _ = fixed("I(x**2) + x:I(x)", {"x": np.array([200, 300], np.int16)})
    assert matrix[:, 1].tolist() == matrix[:, 2].tolist() == [40_000, 90_000]


def test_names_that_python_would_refuse_or_respell():
    design, _, _ = fixed(
        "log(class) + I(µm * 2) + lambda", {"class": [1], "µm": [1], "lambda": [1]}
    )
    assert design.names == ("Intercept", "log(class)", "I(µm * 2)", "lambda")


@pytest.mark.parametrize(
    ("text", "frame", "words"),
    [
        ("lode", {"load": [1, 2]}, "'lode'.*'load'"),
        ("load", {"load": [1, np.nan]}, "Row 1.*'load' is blank"),
        ("load", {"load": [1, np.inf]}, "Row 1.*'load' is inf"),
        ("g", {"g": ["a", " "]}, "Row 1.*'g' is blank"),
        ("g", {"g": [True, None]}, "Row 1.*'g' is blank"),
        ("g", {"g": ["a", "a"]}, "'g' is constant"),
        ("log(v)", {"v": [1, -2]}, "Row 1.*negative or zero, at v = -2"),
        ("sqrt(v)", {"v": [1, -2]}, r"Row 1.*sqrt\(v\) is not a finite"),
        ("exp(-1 / v)", {"v": [0, 1]}, "Row 0.*not a finite"),
        ("arrhenius(t)", {"t": [-300, 20]}, "absolute zero, at t = -300"),
        ("log(g)", {"g": ["a", "b"]}, "'g' is used as a number"),
        ("v", {"v": ["1", "2", "2", "3", "1O"]}, "'v' holds numbers, and also '1O'"),
        ("serial", {"serial": list("abcde")}, "own level of 'serial'"),
        ("C(serial)", {"serial": np.arange(5000)}, "levels of 'serial' comes to 5,000"),
        ("C(a):C(b)", {"a": np.arange(60) % 30, "b": np.arange(60) // 2}, "number of coefficients"),
        ("C(g, levels=['a', 'b'])", FRAME, "each level once"),
        ("C(g, contr.treatment('z'))", FRAME, "no level 'z'"),
        ("I(g == 'z')", FRAME, "no level 'z'"),
        ("I(x - x.mean())", FRAME, "x.mean.*center"),
        ("poly(x, 2)", FRAME, r"poly.*I\(x\*\*2\)"),
        ("x + x**2", FRAME, r"I\(x\*\*2\)"),
        ("x + x^2", FRAME, r"I\(x\*\*2\)"),
        ("I(x^2)", FRAME, r"x\*\*2"),
        ("x - y", FRAME, r"I\(a - b\)"),
        ("x / y", FRAME, r"I\(a / b\)"),
        ("1 / x", FRAME, r"I\(1 / x\)"),
        ("hours ~ x", FRAME, "left side"),
        ("T (C)", FRAME, "backticks"),
        ("arrhenius(x, unit='R')", FRAME, "unit='K'"),
        ("0", FRAME, "no terms"),
        ("I(x + 9**9**9**9)", FRAME, "not a finite"),
        ("(" * 3000 + "x" + ")" * 3000, FRAME, "depth of brackets"),
        ("I(" + "-" * 300 + "x)", FRAME, "symbols in one term"),
        ("*".join(f"c{i}" for i in range(40)), FRAME, "limit is"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_name_their_cause(text, frame, words):
    with pytest.raises(gm.GemcmcError, match=words):
        fixed(text, frame)


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "I(x + open('made', 'w').write('a'))",
        "{[open('made', 'w') for _ in x]}",
        "C(g, open('made', 'w'))",
        "arrhenius(x, unit=open('made', 'w'))",
        "np.save('made', x)",
        'I(f\'{open("made", "w")}\')',
    ],
)
def test_nothing_runs_as_code(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gm.GemcmcError):
        fixed(text)
    assert not list(tmp_path.iterdir())


_PIECES = [
    *"xygn()()+-*/:^~,.{}[]`'\"=<01 2\\\n\0é²",
    *["**", "==", "I(", "C(", "Q(", "log(", "center(", "arrhenius(", "eyring(", "'a'", "unit="],
    *["levels=", "contr.treatment(", "1e999", "True", "lambda", "`T (C)`", "*x", "(x)"],
]


def test_any_text_gives_a_finite_matrix_or_our_own_error():
    rng, read = np.random.default_rng(2), 0
    frame = gm.Lifetimes(np.ones(24), covariates=FRAME).covariates
    for _ in range(4000):
        inside = "".join(_PIECES[i] for i in rng.integers(len(_PIECES), size=rng.integers(1, 6)))
        wrap = ["{}", "x{}", "I(x{})", "I({})", "C(g,{})", "arrhenius(x{})"][rng.integers(6)]
        try:
            _, matrix, _ = fixed(wrap.format(inside), frame)
        except gm.GemcmcError:
            continue
        read += 1
        assert np.isfinite(matrix).all()
    assert read > 50
