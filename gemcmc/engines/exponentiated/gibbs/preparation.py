"""Choose the steps of a sweep for this model and data, and lay out what they need."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gemcmc.engines.exponentiated.gibbs.extended import Steps
from gemcmc.engines.exponentiated.gibbs.kundu_gupta import Constants
from gemcmc.engines.exponentiated.gibbs.observed import packed
from gemcmc.engines.exponentiated.gibbs.priors import packed_priors
from gemcmc.engines.exponentiated.gibbs.slicing import ObservedPosterior
from gemcmc.engines.exponentiated.gibbs.table import NO_TABLE, Table, tabulate
from gemcmc.engines.exponentiated.gibbs.total import CompleteData
from gemcmc.engines.exponentiated.gibbs.trace import ALPHA, BETA, LAM, PARAMETERS
from gemcmc.engines.exponentiated.surface import surface_of
from gemcmc.engines.quadrature.grids import DEPTH, Quadrature, stretch
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import log_sum_exp
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.priors import Gamma, LogNormal
from gemcmc.vocabulary.spec import ModelSpec

# Past these, drawn lives cost more than they give: they outweigh the data and pin the chain.
_MOST_DRAWN_LIVES = 300
_MOST_DRAWN_PER_FAILURE = 3
_START_DEPTH = 6.0  # starts are spread evenly over about 3.5 standard deviations each way
_BULK_DEPTH = 3.0


def steps_for(model: ModelSpec, rows: ExponentiatedLikelihood) -> Steps:
    alpha, lam = (
        p if isinstance(p, Gamma) else None for p in map(model.priors.get, PARAMETERS[:2])
    )
    drawn = np.concatenate([rows.left.weight, rows.right.weight, rows.interval.weight])
    most = min(_MOST_DRAWN_LIVES, _MOST_DRAWN_PER_FAILURE * rows.exact_units)
    completes = (
        bool(alpha or lam)
        and not len(rows.entry.u)
        and rows.exact_units > 0
        and drawn.sum() <= most
        and np.array_equal(drawn, np.rint(drawn))
    )
    units = rows.exact_units + (float(drawn.sum()) if completes else 0.0)
    is_fixed = completes and not len(drawn) and "beta" not in model.priors
    draws_alpha = alpha is not None and (completes or not rows.increments)
    draws_lam = lam is not None and completes and units + lam.shape > 0
    # Complete GE data get the papers' two steps alone; elsewhere those would mix too slowly.
    slices_lam = "lam" in model.priors and not (draws_lam and is_fixed and draws_alpha)
    slices_lam &= not (draws_lam and "alpha" not in model.priors)
    return Steps(
        slices=(
            "alpha" in model.priors and not draws_alpha,
            bool(slices_lam),
            "beta" in model.priors,
        ),
        completes=bool(completes),
        is_fixed=bool(is_fixed),
        draws_alpha=bool(draws_alpha),
        draws_lam=bool(draws_lam),
        given=Constants(
            n=float(units),
            b=float(lam.shape if lam else 0),
            c=float(alpha.rate if alpha else 0),
            d=float(alpha.shape if alpha else 0),
        ),
        log_a=math.log(lam.rate) if lam and lam.rate else -math.inf,
    )


def complete_data(quadrature: Quadrature, steps: Steps) -> tuple[CompleteData, float]:
    """The exact failures and room for drawn lives, and log R while there are none of those."""
    model, rows = quadrature.model, surface_of(quadrature).likelihood
    (u, weight, _), drawn = rows.exact, round(steps.given.n - rows.exact_units)
    offset, log_rate, table = np.zeros(len(u)), 0.0, NO_TABLE
    if "beta" not in model.priors and len(u):
        beta = math.exp(model.log_known("beta"))
        log_unit = beta * rows.origin
        log_rate = np.logaddexp(steps.log_a - log_unit, log_sum_exp(beta * u + np.log(weight)))
        offset, log_rate = beta * u - log_rate, float(log_unit + log_rate)
        if "lam" in model.priors:
            peak = surface_of(quadrature).outer_logs([quadrature.top.position])[0]["lam"][0]
            table = tabulate(offset, weight, peak + log_rate, 12 * quadrature.top.scale[0])
    offset, weight = np.append(offset, np.zeros(drawn)), np.append(weight, np.ones(drawn))
    return CompleteData(offset, weight, table), log_rate


def starting_states(
    quadrature: Quadrature,
    starts: Sequence[Mapping[str, float]],
    streams: Sequence[np.random.Generator],
) -> list[Floats]:
    """Each chain's logs of all three parameters. Those not given are overdispersed at random."""
    survey = quadrature.survey
    nodes = _states(quadrature.model, survey.logs_at(survey.depth < _START_DEPTH))
    return [
        _moved_to(given, nodes[:, rng.integers(nodes.shape[1])].copy(), quadrature)
        for given, rng in zip(starts, streams, strict=True)
    ]


def _moved_to(given: Mapping[str, float], state: Floats, quadrature: Quadrature) -> Floats:
    model, rows = quadrature.model, surface_of(quadrature).likelihood
    if "beta" in given and "lam" in model.priors:  # keep the scale, which lam would not
        state[LAM] += (math.exp(state[BETA]) - math.exp(given["beta"])) * rows.origin
    for name, log_value in given.items():
        state[PARAMETERS.index(name)] = log_value
    if given:
        logs = dict(zip(PARAMETERS, state, strict=True))
        height = rows(model.law(logs)) + sum(
            p.log_density(logs[n]) for n, p in model.priors.items()
        )
        if not (np.isfinite(height) and surface_of(quadrature).resolves(state[LAM], state[BETA])):
            start = ", ".join(f"{name}={math.exp(log):g}" for name, log in given.items())
            raise GemcmcError(
                f"The start {start} is impossible under these priors and data.",
                "Choose one inside the priors' support and in the data's time unit, or give none.",
            )
    return state


def observed_posterior(
    quadrature: Quadrature, steps: Steps, table: Table, starts: Sequence[Floats]
) -> ObservedPosterior:
    """The posterior's survey aims the slice steps. It affects their speed, not their target."""
    model, survey, rows = quadrature.model, quadrature.survey, surface_of(quadrature).likelihood
    priors, spans = [model.priors.get(name) for name in PARAMETERS], [(0.0, 0.0)] * 3
    if not all(isinstance(prior, Gamma | LogNormal) for prior in model.priors.values()):
        reached = np.column_stack([_states(model, survey.logs_at(survey.depth < DEPTH)), *starts])
        margin = 1e-6 + np.ptp(reached, axis=1) / 4
        spans = list(zip(reached.min(axis=1) - margin, reached.max(axis=1) + margin, strict=True))
    earliest = surface_of(quadrature).earliest
    ridge, shear, centres_and_scales = np.empty((2, 0)), 0.0, np.ones((3, 2))
    if any(steps.slices):
        in_bulk = survey.depth < _BULK_DEPTH
        bulk, weight = _states(model, survey.logs_at(in_bulk)), survey.weight[in_bulk]
        # With no limit on z, log T can be so large that a shear would round alpha away.
        if (steps.slices[LAM] or steps.slices[BETA]) and earliest > -math.inf:
            shear = _alpha_shear(rows, bulk, weight)
        if "beta" in model.priors and "lam" in model.priors:
            ridge = _ridge(quadrature)
            bulk[LAM] -= np.interp(np.exp(bulk[BETA]), *ridge)
        centres_and_scales[:, 0] = bulk @ weight / weight.sum()
        centres_and_scales[:, 1] = (
            1e-9 + 2 * np.abs(bulk - centres_and_scales[:, :1]) @ weight / weight.sum()
        )
    return ObservedPosterior(
        packed(rows, table, math.exp(starts[0][BETA])),
        packed_priors(priors, spans),
        float(earliest),
        ridge,
        shear,
        centres_and_scales,
    )


def _states(model: ModelSpec, logs: Mapping[str, Floats]) -> Floats:
    every = [logs[name] if name in logs else model.log_known(name) for name in PARAMETERS]
    return np.array(np.broadcast_arrays(*every))


def _alpha_shear(rows: ExponentiatedLikelihood, bulk: Floats, weight: Floats) -> float:
    """The regression of log alpha on -log T: near 1, unless alpha's prior holds it still."""
    blocks = rows.blocks(len(weight))
    log_total = np.concatenate([rows.given(bulk[LAM, b], bulk[BETA, b]).log_total for b in blocks])
    if not np.isfinite(log_total).all():
        return 0.0
    apart = log_total - log_total @ weight / weight.sum()
    slope = -(weight * apart) @ (bulk[ALPHA] - bulk[ALPHA, 0]) / (weight @ apart**2)
    return float(np.clip(np.nan_to_num(slope), 0.0, 1.0))


def _ridge(quadrature: Quadrature) -> Floats:
    surface, survey, top = surface_of(quadrature), quadrature.survey, quadrature.top
    t = np.linspace(*survey.box_around(survey.depth < 12)[0], 41)
    along = top.position + top.scale * stretch(t)
    peak = surface.peak([along], tolerance=0.01)
    logs = surface.outer_logs([along, peak.position])[0]
    ridge = np.array([np.exp(logs["beta"]), logs["lam"]])
    ridge = ridge[:, np.isfinite(peak.height) & np.isfinite(ridge).all(axis=0)]
    ridge = ridge[:, np.unique(ridge[0], return_index=True)[1]]
    return np.ascontiguousarray(ridge) if ridge.shape[1] > 1 else np.array([[0.0, 1.0], [0, 0]])
