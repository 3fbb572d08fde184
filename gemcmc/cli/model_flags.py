"""The flags that choose a model and its priors. `modelling` builds the model from them."""

import argparse
from typing import Any

FAMILIES = ("exponential", "weibull", "lognormal", "loglogistic", "gamma", "ge", "ew")
PARAMETER_FLAGS = {
    "beta": "the shape of weibull, loglogistic and ew",
    "sigma": "lognormal's sd of log life",
    "alpha": "the shape of gamma, ge and ew",
    "scale": "the characteristic life; by default jeffreys",
    "lam": "the rate scale^-beta, in place of the scale",
}
_PRIORS = """PRIOR is a number, for a known parameter, or one of these, in quotes:
  between(LOW,HIGH), which holds 95%   uniform(LOW,HIGH)   scipy.NAME(...)
  positive:     gamma(SHAPE,RATE)  gamma(mean=,sd=)  lognormal(MEDIAN,SIGMA)
                jeffreys  modified-jeffreys  weibayes
  coefficient:  normal(MEAN,SD)  flat
  fraction:     beta(A,B)"""


def family_name(text: str) -> str:
    """For argparse."""
    name = text.strip().lower().replace("log-", "log")
    if name in (*FAMILIES, "reversed-hazard"):
        return name
    for prefix in ("scipy:", "scipy.stats.", "scipy."):
        if name.startswith(prefix):
            return f"scipy:{name.removeprefix(prefix)}"
    raise argparse.ArgumentTypeError(
        f"invalid choice: {text!r:.60} (choose from {', '.join(FAMILIES)}, reversed-hazard, "
        "or a SciPy family as in scipy:fatiguelife)"
    )


def add_model_flags(parser: argparse.ArgumentParser, *, are_rivals: bool = False) -> Any:
    """Returns the first group, for the flag that names the family."""
    model = parser.add_argument_group("model", "COL is a column's name.")
    add = model.add_argument
    add(
        "--formula",
        metavar="TERMS",
        action="append",
        help="what log life is linear in, as in 'arrhenius(temp_c) + log(volts) + design'"
        + "; repeat it to rank several" * are_rivals,
    )
    add("--shape-formula", metavar="TERMS", help="the same for the log of the shape")
    add("--batch", metavar="COL", help="lots that differ at random, and borrow from one another")
    add("--failure-mode", metavar="COL", help="fit independent competing modes")
    add(
        "--mode-model",
        metavar="MODE=MODEL",
        action="append",
        help="another family for one mode; once for each",
    )
    add(
        "--limited-failure",
        action="store_true",
        help=f"{'also rank each model as if ' * are_rivals}only a fraction can ever fail",
    )
    add = parser.add_argument_group("priors", _PRIORS).add_argument
    for name, purpose in PARAMETER_FLAGS.items():
        add(f"--{name}", metavar="PRIOR", help=purpose)
    add(
        "--life-prior",
        metavar="LIFE=PRIOR",
        help="in place of the scale's, as in 'B10=between(2000,8000)'; "
        "with --formula, end it as in ' at temp_c=130'",
    )
    add(
        "--coefficient",
        metavar="TERM=PRIOR",
        action="append",
        help="as in 'arrhenius(temp_c)=between(0.6,0.8)'; once for each, or 'flat' for all",
    )
    add(
        "--prior",
        metavar="NAME=PRIOR",
        action="append",
        help="for a SciPy family's shape, or one mode's parameter as in wear.beta=3",
    )
    add("--fraction", metavar="PRIOR", help="that can fail; by default uniform")
    add("--batch-sd", metavar="PRIOR", help="the sd of log life between batches")
    return model
