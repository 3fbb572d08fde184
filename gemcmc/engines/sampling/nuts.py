"""The No-U-Turn sampler, on any log density with a gradient.

The tree is that of Hoffman and Gelman (2014), with Betancourt's (2017) multinomial choice of the
draw. A gradient costs the same for one point as for several, so each chain is a generator that
yields the point where it next needs one, and `sample` answers all the chains in one call.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gemcmc.engines.sampling.adaptation import StepSize, adapted_basis, windows
from gemcmc.engines.sampling.chains import Plan
from gemcmc.numerics.progress import Progress

WARMUP = 400
MAX_DEPTH = 10
_DIVERGENCE = 1000.0  # the rise in energy past which a trajectory has left the true one
_START_ATTEMPTS = 60

Gradient = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_T = TypeVar("_T")
# Yields points, is sent the log density and slopes at each, and returns a _T.
_Asking = Generator[np.ndarray, tuple[float, np.ndarray], _T]


@dataclass(frozen=True)
class Chains:
    points: np.ndarray  # (d, chain, draw)
    stats: dict[str, np.ndarray]  # each (chain, draw), under ArviZ's names
    acceptance_rate: float
    warmup: int


class _Stats(NamedTuple):
    diverging: bool
    energy: float
    tree_depth: int
    n_steps: int
    step_size: float
    acceptance_rate: float
    lp: float


class _State(NamedTuple):
    """A point of phase space. Momentum and force are in the basis where the metric is 1."""

    point: np.ndarray
    momentum: np.ndarray
    force: np.ndarray
    log_density: float
    energy: float


class _Tree(NamedTuple):
    """A stretch of trajectory, from the end that was reached first to the one reached last."""

    first: _State
    last: _State
    total_momentum: np.ndarray
    log_weight: float
    draw: _State
    depth: int


def sample(gradient: Gradient, centre: np.ndarray, basis: np.ndarray, plan: Plan) -> Chains:
    """Draw from a density whose peak is `centre` and whose covariance is near basis basisᵀ.

    `gradient` maps points (d, k) to their log densities (k,) and slopes (d, k). A step to where
    either is not finite counts as a divergence. With thinning, a draw is marked as diverging if
    any transition since the last one was.
    """
    warmup = WARMUP if plan.warmup is None else plan.warmup
    centre, basis = np.asarray(centre, float), np.asarray(basis, float)
    chains = [_Chain(rng, basis) for rng in plan.streams()]
    runs = [chain.run(centre, warmup, plan) for chain in chains]
    total = plan.chains * (warmup + plan.draws * plan.thin)
    # Overflow on a diverging trajectory is expected, and is reported as a divergence.
    with Progress(total, plan.progress) as progress, np.errstate(all="ignore"):
        waiting = [(run, next(run)) for run in runs]
        while waiting:
            waiting = _answer(gradient, waiting)
            progress.reach(sum([chain.transitions for chain in chains]))
    points = np.array([chain.points for chain in chains]).transpose(2, 0, 1)
    stats = {
        name: np.array([[row[column] for row in chain.stats] for chain in chains])
        for column, name in enumerate(_Stats._fields)
    }
    return Chains(points.copy(), stats, float(stats["acceptance_rate"].mean()), warmup)


def _answer(
    gradient: Gradient, waiting: list[tuple[_Asking[None], np.ndarray]]
) -> list[tuple[_Asking[None], np.ndarray]]:
    """Give every chain the gradient that it waits for, and return those that want another."""
    values, slopes = gradient(np.array([point for _, point in waiting]).T)
    # Contiguous rows, so that a chain's rounding does not depend on how many others there are.
    rows = np.array(slopes.T, order="C")
    unfinished = []
    for (run, _), value, row in zip(waiting, values.tolist(), rows, strict=True):
        try:
            unfinished.append((run, run.send((value, row))))
        except StopIteration:
            continue
    return unfinished


class _Chain:
    def __init__(self, rng: np.random.Generator, basis: np.ndarray) -> None:
        self.rng, self.basis = rng, basis
        self.points: list[np.ndarray] = []
        self.stats: list[_Stats] = []
        self.transitions = 0
        self._steps, self._acceptance, self._diverged = 0, 0.0, False  # of the latest trajectory

    def run(self, centre: np.ndarray, warmup: int, plan: Plan) -> _Asking[None]:
        state = yield from self._start(centre)
        state, step = yield from self._warm_up(state, warmup)
        for _ in range(plan.draws):
            diverging = False
            for _ in range(plan.thin):
                state, stats = yield from self._transition(state, step)
                diverging |= stats.diverging
            self.points.append(state.point)
            self.stats.append(stats._replace(diverging=diverging))

    def _start(self, centre: np.ndarray) -> _Asking[_State]:
        """A point spread more widely than the guess, drawn in until its density is plausible."""
        peak, _ = yield centre
        offset = 1.5 * self.basis @ self.rng.standard_normal(centre.size)
        for _ in range(_START_ATTEMPTS):
            value, slopes = yield centre + offset
            plausible = not peak - value > 20.0 + 3.0 * centre.size
            if plausible and math.isfinite(value) and np.isfinite(slopes).all():
                return _State(centre + offset, 0 * offset, slopes @ self.basis, value, -value)
            offset = offset / 2
        raise ValueError(
            "the gradient sampler cannot start, because the log density or its gradient is not "
            "finite near the peak."
        )

    def _warm_up(self, state: _State, warmup: int) -> _Asking[tuple[_State, float]]:
        step_size = StepSize((yield from self._first_step_size(state)))
        for length, adapts_metric in windows(warmup):
            states = []
            for _ in range(length):
                state, stats = yield from self._transition(state, step_size.trial)
                step_size.update(stats.acceptance_rate)
                states.append(state)
            if adapts_metric:
                points, forces = [s.point for s in states], [s.force for s in states]
                self.basis = adapted_basis(self.basis, np.array(points), np.array(forces))
                _, slopes = yield state.point
                state = state._replace(force=slopes @ self.basis)
                step_size = StepSize((yield from self._first_step_size(state)))
        return state, step_size.settled

    def _first_step_size(self, state: _State) -> _Asking[float]:
        """The longest step, by halving from 1, that keeps the energy of a few trial steps."""
        step = 1.0
        for _ in range(4):
            start = self._with_new_momentum(state)
            while step > 1e-12:
                leaf = yield from self._subtree(start, step, 0, start.energy)
                if leaf is not None and leaf.log_weight > -0.5:
                    break
                step /= 2
        return step

    def _with_new_momentum(self, state: _State) -> _State:
        """The start of a new trajectory."""
        self._steps, self._acceptance, self._diverged = 0, 0.0, False
        momentum = self.rng.standard_normal(state.point.size)
        energy = 0.5 * float(momentum.dot(momentum)) - state.log_density
        return _State(state.point, momentum, state.force, state.log_density, energy)

    def _transition(self, state: _State, step: float) -> _Asking[tuple[_State, _Stats]]:
        """Double a trajectory, forwards or backwards at random, until it turns back."""
        start = self._with_new_momentum(state)
        tree, signed_step = _Tree(start, start, start.momentum, 0.0, start, 0), step
        while tree.depth < MAX_DEPTH:
            if self.rng.random() < 0.5:
                tree, signed_step = _Tree(tree.last, tree.first, *tree[2:]), -signed_step
            new = yield from self._subtree(tree.last, signed_step, tree.depth, start.energy)
            if new is None:
                break
            tree, turned = self._join(tree, new, favour_new=True)
            if turned:
                break
        self.transitions += 1
        draw, acceptance = tree.draw, self._acceptance / self._steps
        return draw, _Stats(
            self._diverged, draw.energy, tree.depth, self._steps, step, acceptance, draw.log_density
        )

    def _subtree(
        self, state: _State, step: float, depth: int, first_energy: float
    ) -> _Asking[_Tree | None]:
        """2^depth leapfrog steps on from `state`, or None if they diverge or turn back.

        A stack of finished subtrees stands in for recursion, which would pass every gradient
        through `depth` generators.
        """
        point, momentum, force = state.point, state.momentum, state.force
        basis, half = self.basis, step / 2
        stack: list[_Tree] = []
        for _ in range(1 << depth):
            momentum = momentum + half * force
            point = point + step * basis.dot(momentum)
            value, slopes = yield point
            force = slopes.dot(basis)
            momentum = momentum + half * force
            energy = 0.5 * float(momentum.dot(momentum)) - value
            self._steps += 1
            if not -math.inf < energy < first_energy + _DIVERGENCE:
                self._diverged = True
                return None
            log_weight = first_energy - energy
            self._acceptance += math.exp(min(log_weight, 0.0))
            state = _State(point, momentum, force, value, energy)
            tree = _Tree(state, state, momentum, log_weight, state, 0)
            while stack and stack[-1].depth == tree.depth:
                tree, turned = self._join(stack.pop(), tree, favour_new=False)
                if turned:
                    return None
            stack.append(tree)
        return stack[0]

    def _join(self, old: _Tree, new: _Tree, favour_new: bool) -> tuple[_Tree, bool]:
        """The two as one tree, and whether it makes a U-turn."""
        gap = abs(old.log_weight - new.log_weight)
        log_weight = max(old.log_weight, new.log_weight) + math.log1p(math.exp(-gap))
        log_chance = new.log_weight - (old.log_weight if favour_new else log_weight)
        draw = new.draw if self.rng.random() < math.exp(min(log_chance, 0.0)) else old.draw
        total = old.total_momentum + new.total_momentum
        turned = _turns(old.first, new.last, total)
        # A turn can also hide at the seam, where neither half sees it.
        if old.depth and not turned:
            turned = _turns(
                old.first, new.first, old.total_momentum + new.first.momentum
            ) or _turns(old.last, new.last, new.total_momentum + old.last.momentum)
        return _Tree(old.first, new.last, total, log_weight, draw, old.depth + 1), turned


def _turns(first: _State, last: _State, total_momentum: np.ndarray) -> bool:
    return total_momentum.dot(first.momentum) <= 0 or total_momentum.dot(last.momentum) <= 0
