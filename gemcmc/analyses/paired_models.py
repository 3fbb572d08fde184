"""The models behind a contrast, whose law is a pair of laws."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from gemcmc.numerics.errors import GemcmcError
from gemcmc.results.base import Result
from gemcmc.results.extrapolation import extrapolation
from gemcmc.vocabulary.contrasts import USUAL, Compared, Pair, has_two_lives
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import Logs, ModelSpec

SIDES = ("a", "b")


class Paired(ModelSpec):
    """Two views of one fit, at the same values of its parameters."""

    title = "contrast"
    is_one_population = False

    def __init__(self, a: Result, b: Result) -> None:
        self.results, self.sides = (a, b), (a.model, b.model)
        self.priors, self.known, self.defaults = a.model.priors, a.model.known, a.model.defaults
        self.latent = a.model.latent
        self.notes = tuple(
            f"{side}: {note}"
            for side, model in zip(SIDES, self.sides, strict=True)
            for note in model.notes
        )

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(USUAL)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(USUAL)

    def range_of(self, name: str) -> str:
        return USUAL[name].range if name in USUAL else self._range_of_parameter(name)

    def law(self, logs: Logs) -> Any:
        return Pair(*(model.law(self.own(side, logs)) for side, model in enumerate(self.sides)))

    def own(self, side: int, logs: Logs) -> Logs:
        return logs

    def remark_on(self, quantity: Quantity) -> str:
        quantity = USUAL.get(quantity.label, quantity)
        if not isinstance(quantity, Compared):
            return ""
        asked = zip(SIDES, self.results, (quantity.of_a, quantity.of_b), strict=True)
        notes = (
            (side, extrapolation(own, fit.quantile(own, 0.5), fit.data)) for side, fit, own in asked
        )
        return " ".join(f"For {side}, {note[0].lower()}{note[1:]}" for side, note in notes if note)

    def describe(self) -> str:
        return f"a: {self.sides[0].describe()}\nb: {self.sides[1].describe()}"

    def __repr__(self) -> str:
        return f"contrast({self.sides[0]!r}, {self.sides[1]!r})"

    def at(self, condition: Mapping[str, Any]) -> NoReturn:
        raise self._has_no_modes()

    def _has_no_modes(self) -> GemcmcError:
        return GemcmcError(
            "A contrast has no conditions or modes of its own.",
            "Choose them first, as in gm.contrast(fit.at(...), fit.at(...)).",
        )

    def laws_of(self, data: Any) -> NoReturn:
        raise has_two_lives()

    def estimated_law(self, estimate: Callable[..., float]) -> NoReturn:
        raise has_two_lives()

    def _range_of_parameter(self, name: str) -> str:
        return self.sides[0].range_of(name)


class Separate(Paired):
    """Two fits, each with its own parameters, which are named as in "a.scale"."""

    def __init__(self, a: Result, b: Result) -> None:
        super().__init__(a, b)
        self.priors = self.defaults = joined(*(model.priors for model in self.sides))
        self.known, self.latent = {}, ()

    def own(self, side: int, logs: Logs) -> Logs:
        prefix = f"{SIDES[side]}."
        return {
            name.removeprefix(prefix): log for name, log in logs.items() if name.startswith(prefix)
        }

    def _range_of_parameter(self, name: str) -> str:
        side, _, own = name.partition(".")
        return self.sides[SIDES.index(side)].range_of(own)


class OneVarying(Paired):
    """Two fits, of which one is held at its centre."""

    def __init__(self, a: Result, b: Result, held: int) -> None:
        super().__init__(a, b)
        varying = self.sides[1 - held]
        self.priors, self.latent = varying.priors, varying.latent
        self._held, self._logs = held, self.results[held].central_logs()

    def own(self, side: int, logs: Logs) -> Logs:
        return self._logs if side == self._held else logs


def joined(a: Mapping[str, Any], b: Mapping[str, Any]) -> dict[str, Any]:
    return {
        f"{side}.{name}": value
        for side, own in zip(SIDES, (a, b), strict=True)
        for name, value in own.items()
    }
