"""Describe what a program can use: names, arguments, flags and JSON keys.

At a release, `python -m tests.released.surface > tests/released/surface.json` freezes it.
"""

import contextlib
import inspect
import io
import json
import warnings

import gemcmc as gm
from gemcmc import cli

MODULES = ("datasets", "families", "losses", "plots", "schemes", "studies")
COMMANDS = [
    *(f"fit ball_bearings --method {m} --mission-time 50" for m in ("auto", "integrate", "mle")),
    *(f"fit ball_bearings --model {m} --method lindley" for m in ("ge", "exponential")),
    "fit ball_bearings --model weibull",
    "fit ball_bearings --model weibull --method mle",
    "fit ball_bearings --model weibull --lam jeffreys --beta 2 --method integrate",
    "fit ball_bearings --model ew --method gibbs --draws 500 --compare-engines",
    "compare ball_bearings",
    "fit motorettes --model weibull --formula arrhenius(temp_c) --at temp_c=130 --bound lower",
    "fit motorettes --model weibull --batch temp_c --draws 500",
    "fit simulated_warranty --model exponential --limited-failure --horizon 6",
]


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    stars = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [stars.get(p.kind, "") + p.name + "=" * (p.default is not p.empty) for p in parameters]


def members(label, value):
    """Documented members: the undocumented ones serve other layers, and are not in the manual."""
    found = {}
    for name in dir(value):
        member = inspect.getattr_static(value, name)
        is_ours = getattr(getattr(member, "fget", member), "__module__", "") or ""
        is_code = callable(member) or hasattr(member, "__get__")
        if name.startswith("_") or (is_code and not is_ours.startswith(("gemcmc", "functools"))):
            continue
        if not is_code or inspect.getdoc(member):
            is_method = inspect.isroutine(member) and not hasattr(member, "attrname")
            found[f"{label}.{name}"] = arguments(getattr(value, name)) if is_method else []
    return found


def instances():
    data, model = gm.datasets.load("ball_bearings"), gm.GeneralizedExponential()
    post = model.sample(data, seed=1)
    motors, weibull = gm.datasets.load("motorettes"), gm.families.Weibull()
    regression = gm.Regression(weibull, "arrhenius(temp_c)")
    accelerated = regression.sample(motors, seed=1)
    marked = gm.Lifetimes(data.lower, covariates={"mode": ["wear", "surge"] * 11 + ["wear"]})
    return {
        "regression": regression,
        "accelerated": accelerated,
        "contrast": gm.contrast(accelerated.at(temp_c=130), accelerated.at(temp_c=190)),
        "modes": gm.CompetingModes(weibull).sample(marked, seed=1),
        "limited failure": gm.LimitedFailure(weibull),
        "data": data,
        "model": model,
        "ew": gm.ExponentiatedWeibull(),
        "law": gm.genexp(alpha=2, lam=1),
        "gamma prior": gm.Gamma(shape=1, rate=1),
        "samples": post,
        **{engine: getattr(model, engine)(data) for engine in ("integrate", "lindley", "mle")},
        "survival": gm.empirical_survival(data),
        "new life": gm.predict_life(post),
        "forecast": gm.forecast_failures(post, horizon=5, ages=[1], simulations=100, seed=1),
        "comparison": gm.compare_models(data, [post]),
    }


def names():
    found = {name: getattr(gm, name) for name in gm.__all__ if name not in MODULES}
    for module in MODULES:
        home = getattr(gm, module)
        own = [n for n, v in vars(home).items() if getattr(v, "__module__", "") == home.__name__]
        listed = getattr(home, "__all__", [name for name in own if not name.startswith("_")])
        found |= {f"{module}.{name}": getattr(home, name) for name in listed}
    del found["Distribution"], found["__version__"]  # documented as not to be built directly
    surface = {name: arguments(value) for name, value in found.items()}
    for label, value in instances().items():
        surface |= members(label, value)
    return surface


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.main(line.split()) == 0
    return out.getvalue()


def flags():
    found = {}
    for command in ("fit", "compare", "report", "datasets", "study"):
        parser = cli._parser(command)._subparsers._group_actions[0].choices[command]
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = sorted(action.choices or [])
    return found


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for each in value for path in paths(each, f"{prefix}[]")}
    if isinstance(value, dict):
        return {path for key, each in value.items() for path in paths(each, f"{prefix}/{key}")}
    return {prefix}


def keys(line):
    return sorted(paths(json.loads(printed(f"{line} --seed 1 --json"))))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"names": names(), "flags": flags(), "keys": {line: keys(line) for line in COMMANDS}}
    blocks = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in found.items()) + "\n}"
        for part, found in parts.items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
