"""Draws from a target whose likelihood integrates out an effect for each batch."""

import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gemcmc.engines.quadrature.surface import TargetSurface
from gemcmc.engines.sampling import automatic, independence
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.quasi_monte_carlo import weighted_points
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.engines.sampling.triangular import MOST_LINKED
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, warn
from gemcmc.numerics.logmath import quiet
from gemcmc.results.grid import Rays
from gemcmc.results.samples import Run
from gemcmc.targets.batches import SPREAD, BatchLikelihood
from gemcmc.targets.target import Target

_MOST_NODES, _CHECKED_POINTS = 120, 64
_NOISE = 0.15  # the sd of the estimated log-likelihood, which costs Metropolis a few percent
_NOISE_UNSHIFTED = 0.01  # NUTS and integrals take the unshifted lattice for the truth

_Scored = tuple[Floats, dict[str, Floats]]


class LatentPosterior(FittedPosterior):
    @cached_property
    @quiet
    def probe(self) -> Rays:
        """Each batch is at its peak. For a new one, ±sd² / 2 has the mean of exp(±effect)."""
        rays, likelihood = super().probe, _likelihood(self.target)
        shape, model = rays.log_weight.shape, likelihood.model
        peaks = likelihood.integrals({n: log.ravel() for n, log in rays.logs.items()}, None).effects
        sign = np.resize([1.0, -1.0], shape[0])[:, None]
        new = sign * np.exp(2 * model.log_of(SPREAD, rays.logs)) / 2 + np.zeros(shape)
        effects = dict(zip(model.latent, [*peaks.reshape(-1, *shape), new], strict=True))
        return replace(rays, logs=rays.logs | effects)


def log_mass(target: Target) -> float:
    return weighted_points(explore(target, _NOISE_UNSHIFTED)).log_mass


def explore(target: Target, noise: float = _NOISE) -> LatentPosterior:
    posterior = LatentPosterior(_with_enough_nodes(target, noise)[0])
    posterior.require_tails_to_fall()
    return posterior


def sample(posterior: LatentPosterior, plan: Plan) -> Run:
    surface = TargetSurface(posterior.target)

    def draw(proposal: independence.Proposal, plan: Plan) -> Run:
        shifted = _Shifted(posterior.target, proposal)
        return independence.sample(surface, shifted.scored, shifted, plan)

    run = automatic.by_proposals(posterior, None, draw, plan)
    if run is None and posterior.target.size <= MOST_LINKED:
        # One stream shifts every chain's lattices, since a call for each would cost far more.
        rng = replace(plan, digest=plan.digest + 1).streams()[0]
        run = automatic.by_walkers(posterior.target, partial(_scored, posterior.target, rng), plan)
    return run or by_nuts(posterior, plan)


def by_nuts(posterior: LatentPosterior, plan: Plan) -> Run:
    target, noise = _with_enough_nodes(posterior.target, _NOISE_UNSHIFTED)
    if noise > 5 * _NOISE_UNSHIFTED:
        problem = f"The sum over the batches' effects may be off by {noise:.1g} in the log"
        warn(
            AccuracyWarning(f"{problem}, and NUTS does not correct for that.", "Narrow the priors.")
        )
    run = automatic.by_nuts(target, plan)
    streams = replace(plan, digest=plan.digest + 1).streams()
    chains = [
        _effects(target, {name: log[chain] for name, log in run.logs.items()}, rng)[1]
        for chain, rng in enumerate(streams)
    ]
    return replace(
        run, logs=run.logs | {n: np.array([each[n] for each in chains]) for n in chains[0]}
    )


class _Shifted:
    """A proposal and its score, which shifts the lattices by the same chain's stream."""

    def __init__(self, target: Target, proposal: independence.Proposal) -> None:
        self._target, self._proposal = target, proposal

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        self._rng = rng
        return self._proposal.draw(rng, count)

    def scored(self, points: Any) -> _Scored:
        return _scored(self._target, self._rng, points)


def _scored(target: Target, rng: np.random.Generator, points: Any) -> _Scored:
    logs, log_jacobian = target.coordinates.logs(list(points))
    loglik, effects = _effects(target, logs, rng)
    density = loglik + target.likelihood.model.log_prior(logs) + log_jacobian
    return np.where(density < np.inf, density, -np.inf), logs | effects


def _effects(
    target: Target, logs: Any, rng: np.random.Generator
) -> tuple[Floats, dict[str, Floats]]:
    likelihood = _likelihood(target)
    loglik, effects = likelihood.integrals(logs, rng)
    new = np.exp(likelihood.model.log_of(SPREAD, logs)) * rng.standard_normal(len(loglik))
    return loglik, dict(zip(likelihood.model.latent, [*effects, new], strict=True))


def _with_enough_nodes(target: Target, allowed: float) -> tuple[Target, float]:
    """Add nodes until shifts change the sum little, at points across the posterior."""
    while True:
        rng, peak, likelihood = np.random.default_rng(0), target.peak, _likelihood(target)
        scores = rng.standard_normal((target.size, _CHECKED_POINTS))
        logs = target.logs(peak.position[:, None] + peak.basis @ scores)
        errors = likelihood.integrals(logs, rng).loglik - likelihood(logs)
        noise = float(np.sqrt(np.mean(np.nan_to_num(errors, posinf=0, neginf=0) ** 2)))
        if noise < allowed or likelihood.nodes > _MOST_NODES:
            return target, noise
        finer = copy.copy(likelihood)
        finer.nodes += finer.nodes // 2
        target = replace(target, likelihood=finer)


def _likelihood(target: Target) -> BatchLikelihood:
    assert isinstance(target.likelihood, BatchLikelihood)
    return target.likelihood
