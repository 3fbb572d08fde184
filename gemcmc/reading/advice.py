"""Word an error's remedy twice: as Python keywords and as command-line flags."""

import shlex
from collections.abc import Iterable
from itertools import islice

from gemcmc.numerics.errors import DataError

Settings = dict[str, str | int]


def ask(problem: str, *ways: tuple[Settings, str]) -> DataError:
    """An error that offers options, each followed by the case in which it is right."""
    return DataError(problem, *remedies(*ways))


def remedies(*ways: tuple[Settings, str]) -> tuple[str, str]:

    def worded(as_flags: bool) -> str:
        offers = [f"{_spelled(settings, as_flags)} {case}".strip() for settings, case in ways]
        return f"Give {'; or '.join(offers)}."

    return worded(False), worded(True)


def _spelled(settings: Settings, as_flags: bool) -> str:
    if as_flags:
        return " ".join(
            f"--{name.replace('_', '-')} {shlex.quote(str(value))}"
            for name, value in settings.items()
        )
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())


def quoted(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def listed(items: Iterable[str], most: int = 12) -> str:
    shown = list(islice(items, most + 1))
    if len(shown) > most:
        return f"{', '.join(shown[:most])} and more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
