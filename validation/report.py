"""What each part of the validation hands back."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    title: str
    lines: list[str]
    passed: bool

    def __str__(self) -> str:
        heading = f"{self.title}: {'passed' if self.passed else 'FAILED'}"
        return "\n".join([heading, "=" * len(heading), *self.lines])


def table(header: tuple[str, ...], rows: Sequence[tuple[object, ...]]) -> list[str]:
    """Lines with aligned columns."""
    cells = [header, *(tuple(map(str, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
