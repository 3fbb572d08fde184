"""Metropolis by many walkers at once, for a posterior that no proposal covers.

In a funnel or along a curved ridge, an independence chain sticks wherever its proposal is thin.
These walkers also take local steps, shaped by a mixture that a pilot has fitted. A density costs
little more for a hundred points than for one, so they do in seconds what NUTS does in minutes.

A chain is its walkers' paths, end to end. Walkers that do not mix then show as a low ESS.
"""

from collections.abc import Callable, Sequence

import numpy as np

from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.mixture import Located, Mixture
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.progress import Progress, pulse
from gemcmc.results.samples import Run
from gemcmc.targets.target import Target

Score = Callable[[Floats], tuple[Floats, dict[str, Floats]]]  # the log density, and the logs

_WALKERS = 24  # in each chain
_TERMS, _LEAST_EFFORT, _MOST_EFFORT, _FEWEST_STEPS = 15_000, 80, 480, 8
_PILOT_WALKERS, _ROUNDS, _ADDED, _MOST_COMPONENTS = 800, 30, 2, 32
_SETTLING_ROUNDS, _FEWEST_PARENTS = 6, 3


class _Walkers:
    """On the axes of the normal at the peak."""

    def __init__(
        self, target: Target, score: Score, points: Floats, streams: Sequence[np.random.Generator]
    ) -> None:
        self._peak, self._score, self._streams = target.peak, score, streams
        self.points = points
        self.log_density, self.logs = self._scored(points)

    def advance(self, mixture: Mixture, steps: int) -> Floats:
        """Gives the share of its steps that each walker took."""
        here, count = mixture.located(self.points), self.points.shape[1] // len(self._streams)
        noises = np.concatenate([mixture.noise(rng, steps, count) for rng in self._streams], axis=2)
        bars = np.hstack([rng.standard_exponential((steps, count)) for rng in self._streams])
        taken = np.zeros(len(self.log_density))
        for noise, bar in zip(noises, bars, strict=True):
            pulse()
            there = mixture.moved(here, noise)
            log_density, logs = self._scored(there.points)
            takes = log_density - there.log_density + bar > self.log_density - here.log_density
            here = Located(*(np.where(takes, *both) for both in zip(there, here, strict=True)))
            self.log_density = np.where(takes, log_density, self.log_density)
            self.logs = {name: np.where(takes, logs[name], self.logs[name]) for name in logs}
            taken += takes
        self.points = here.points
        return taken / steps

    def with_heavy_draws(self, mixture: Mixture, rng: np.random.Generator) -> Floats:
        """The points, with some replaced by importance resampling from the mixture.

        Walkers alone fill a wide, low region only as fast as the mixture proposes it.
        """
        here = mixture.located(np.tile(self.points, 2))
        drawn = mixture.moved(here, mixture.noise(rng, 1, len(here.log_density), fresh=True)[0])
        log_weight = np.fmax(self._scored(drawn.points)[0] - drawn.log_density, -np.inf)
        if not np.isfinite(top := np.sort(log_weight)[-_FEWEST_PARENTS]):
            return self.points
        weight, points = np.exp(np.minimum(log_weight - top, 0.0)), self.points.copy()
        moved = rng.choice(points.shape[1], points.shape[1] // 4, replace=False)
        points[:, moved] = drawn.points[
            :, rng.choice(len(weight), len(moved), p=weight / weight.sum())
        ]
        return points

    def _scored(self, points: Floats) -> tuple[Floats, dict[str, Floats]]:
        return self._score(self._peak.position[:, None] + self._peak.basis @ points)


def sample(target: Target, score: Score, plan: Plan) -> Run:
    count, streams = min(_WALKERS, plan.draws), plan.streams()
    length = -(-plan.draws // count)
    # Costly rows get fewer steps. So does each of many draws, though the whole path still grows.
    effort = int(np.clip(_TERMS // target.likelihood.rows, _LEAST_EFFORT, _MOST_EFFORT))
    steps = max(round(effort / length**0.5), _FEWEST_STEPS)
    warmup = effort if plan.warmup is None else plan.warmup
    mixture, starts = _pilot(target, score, max(effort // _ROUNDS, 3))
    chosen = np.concatenate([rng.choice(starts.shape[1], count, replace=False) for rng in streams])
    walkers, kept, taken = _Walkers(target, score, starts[:, chosen], streams), [], []
    with Progress(plan.chains * count * length, plan.progress) as progress:
        for done in range(0, warmup, steps):
            walkers.advance(mixture, min(steps, warmup - done))
        for draw in range(length):
            taken.append(np.mean([walkers.advance(mixture, steps) for _ in range(plan.thin)], 0))
            kept.append(walkers.logs)
            progress.reach(plan.chains * count * (draw + 1))

    def by_chain(rows: list[Floats]) -> Floats:
        return np.transpose(rows).reshape(plan.chains, -1)[:, : plan.draws].copy()

    model, shares = target.likelihood.model, by_chain(taken)
    logs = {name: by_chain([each[name] for each in kept]) for name in (*model.free, *model.latent)}
    return Run("mixture-metropolis", logs, {"accepted": shares > 0}, float(shares.mean()), warmup)


def _pilot(target: Target, score: Score, steps: int) -> tuple[Mixture, Floats]:
    """Walkers spread from the peak, and the mixture grows where it covers them worst."""
    rng, size = np.random.default_rng(0), target.size
    mixture = Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])
    walkers = _Walkers(target, score, np.zeros((size, _PILOT_WALKERS)), [rng])
    recent: list[Floats] = []
    for done in range(_ROUNDS):
        if 0 < done < _ROUNDS - _SETTLING_ROUNDS:
            walkers = _Walkers(target, score, walkers.with_heavy_draws(mixture, rng), [rng])
        walkers.advance(mixture, steps)
        recent = [*recent[-3:], walkers.points]
        log_weight = walkers.log_density - mixture.located(walkers.points).log_density
        worst = np.argsort(log_weight + rng.gumbel(size=_PILOT_WALKERS))[-_ADDED:]
        mixture = mixture.with_components_at(walkers.points[:, worst], _MOST_COMPONENTS)
        for _ in range(2):
            mixture = mixture.refitted(np.hstack(recent), 0.5)
    return mixture, walkers.points
