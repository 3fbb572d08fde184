import argparse
from contextlib import suppress

import pytest
from hypothesis import given, settings, strategies as st

import gemcmc as gm
from gemcmc.cli import values
from gemcmc.cli.conditions import parse_assignment, parse_condition
from gemcmc.cli.notation import (
    parse_baseline,
    parse_life_prior,
    parse_loss,
    parse_prior,
    parse_start,
)


@pytest.mark.parametrize(
    ("text", "prior"),
    [
        ("2.5", 2.5),
        ("gamma(2,0.5)", gm.Gamma(shape=2, rate=0.5)),
        ("gamma:2,0.5", gm.Gamma(shape=2, rate=0.5)),
        (" Gamma( rate = .5, shape = 2e0 ) ", gm.Gamma(shape=2, rate=0.5)),
        ("gamma(mean=4,sd=2)", gm.Gamma(shape=4, rate=1)),
        ("gamma(low=1,high=9,prob=0.8)", gm.Gamma.from_interval(1, 9, prob=0.8)),
        ("log-normal(4,1)", gm.LogNormal(median=4, sigma=1)),
        ("lognormal(low=1,high=9)", gm.LogNormal.from_interval(1, 9)),
        ("between(1,9,0.8)", gm.LogNormal.from_interval(1, 9, prob=0.8)),
        ("Jeffreys", gm.Gamma(shape=0, rate=0)),
        ("modified-jeffreys", gm.Gamma(shape=-0.5, rate=0)),
        ("scipy.stats.gamma(2,scale=4)", gm.Gamma(shape=2, rate=0.25)),
    ],
)
def test_priors(text, prior):
    assert parse_prior("--alpha", text) == prior


@pytest.mark.parametrize(
    ("text", "support"),
    [("uniform(2,5)", (2, 5)), ("scipy.truncnorm(-1,inf,3,2)", (1, float("inf")))],
)
def test_a_scipy_prior_and_its_printed_form(text, support):
    prior = parse_prior("--alpha", text)
    assert prior.distribution.support() == support
    assert parse_prior("--alpha", repr(prior)).distribution.support() == support


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0", "positive"),
        ("gamma(2)", r"takes \(shape, rate\) or \(mean, sd\)"),
        ("gamma(2,scale=3)", "takes"),
        ("gamma(2,5,0,5)", "one too many"),
        ("gamma(2,shape=3)", "twice"),
        ("gamma(2,-1)", "rate must be 0 or more"),
        ("gamma(2,1/2)", "'1/2' is not a number"),
        ("uniform(5,2)", "must be below"),
        ("scipy.norm(5,1)", "negative values"),
        ("scipy.poisson(5)", "no continuous distribution"),
        ("scipy.beta(1)", r"takes \(a, b, loc, scale\)"),
        ("scipy.erlang(2.5)", "SciPy refuses"),
        ("scipy.lomax(inf)", "median is 0"),
        ("lognormal(low=1,high=2,prob=1e-320)", ""),
        ("print(1)", "not known"),
    ],
)
def test_a_bad_prior_names_its_flag_and_fault(text, message):
    with pytest.raises(gm.GemcmcError, match=f"^--lam .*{message}"):
        parse_prior("--lam", text)


@pytest.mark.parametrize(
    ("text", "range", "prior"),
    [
        ("between(-1,2)", "real", gm.Normal.from_interval(-1, 2)),
        ("normal(-1,2)", "real", gm.Normal(mean=-1, sd=2)),
        ("-0.5", "real", -0.5),
        ("between(0.01,0.1)", "probability", gm.Beta.from_interval(0.01, 0.1)),
        ("uniform", "probability", gm.Beta(a=1, b=1)),
    ],
)
def test_a_prior_means_what_suits_its_range(text, range, prior):
    assert parse_prior("--x", text, range) == prior


def test_a_prior_on_a_life_at_a_condition():
    prior, at = gm.LogNormal.from_interval(20, 80), {"Temp (C)": "130", "line": "B, east"}
    typed = 'B1 = between(low=20,high=80) at Temp (C)=130, line="B, east"'
    assert parse_life_prior(typed) == gm.LifePrior(0.01, prior, at)
    term = "arrhenius(k, unit='K')"
    assert parse_assignment("--x", f"{term}=normal(mean=1,sd=1)", "") == (
        term,
        "normal(mean=1,sd=1)",
    )


@pytest.mark.parametrize("text", ["", "130", "a=", "=1", "a=1,5", "a=1,a=2", "a==1", "a=1" * 9999])
def test_a_bad_condition_names_its_flag(text):
    with pytest.raises(gm.GemcmcError, match=r"^--at .{10,400}$"):
        parse_condition("--at", text)


PIECES = [*"ab=,()[]`'\" 1.\0\n", " at ", "B10", "between(1,2)", "__import__('os')", "(" * 2000]


@settings(max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_fuzzed_conditions_give_a_value_or_our_own_error(text):
    with suppress(gm.GemcmcError):
        assert all(name in text and v in text for name, v in parse_condition("--at", text).items())
    for typed in (text, f"B10={text}", f"B10=5 at {text}"):
        with suppress(gm.GemcmcError):
            assert 0 < parse_life_prior(typed).p < 1


def test_losses():
    typed = ["squared-error", "AbsoluteError", "zero_one", "squared-log", "precautionary"]
    assert [type(parse_loss(text)).__name__ for text in typed] == [
        *("SquaredError", "AbsoluteError", "ZeroOne", "SquaredLog", "Precautionary")
    ]
    assert parse_loss("entropy") == gm.losses.Entropy(1)
    assert parse_loss("linex(c=-2)") == gm.losses.Linex(-2)


NAMES = st.sampled_from(
    [
        *("gamma", "lognormal", "uniform", "jeffreys", "linex", "entropy", "scipy.gamma", ""),
        *("scipy.lognorm", "scipy.expon", "scipy.truncnorm", "scipy.erlang", "scipy.irwinhall"),
        *("scipy.stats.__class__", "scipy.rv_continuous", "between", "normal", "beta", "flat"),
    ]
)
NUMBERS = st.sampled_from(
    ["0", "1", "2.5", "-1", "1e308", "1e-320", "1e999", "inf", "-inf", "nan", "0.5", "٣", "1_0", ""]
)
KEYS = st.sampled_from([("", "", ""), ("mean=", "sd="), ("low=", "high=", "prob="), ("", "scale=")])
CALLS = st.builds(
    lambda name, keys, numbers: f"{name}({','.join(map(str.__add__, keys, numbers))})",
    NAMES,
    KEYS,
    st.lists(NUMBERS, max_size=3),
)


@settings(max_examples=200, deadline=None)
@given(text=CALLS | NUMBERS | st.text(max_size=12))
def test_fuzzed_arguments_give_a_value_or_our_own_error(text):
    parsers = [
        lambda text: gm.GeneralizedExponential(alpha=parse_prior("--alpha", text)),
        lambda text: gm.ReversedHazard(parse_baseline(text)),
        lambda text: parse_prior("--coefficient x", text, "real"),
        lambda text: parse_prior("--fraction", text, "probability"),
        lambda text: parse_life_prior(f"B10={text}"),
        lambda text: parse_start(text, ["alpha"]),
        *(parse_loss, values.counting, values.probability, values.percentage),
    ]
    for parse in parsers:
        try:
            outcome = parse(text)
        except (gm.GemcmcError, argparse.ArgumentTypeError):
            continue
        assert "nan" not in repr(outcome)
