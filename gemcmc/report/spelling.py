"""Columns as people type their names."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from gemcmc.vocabulary.spec import ModelSpec


def spelt_for(model: ModelSpec, condition: Mapping[str, Any]) -> dict[str, Any]:
    """The condition under the model's own names, unless two of its names would then be one."""
    respelt = {spelt_as(str(name), model.columns): value for name, value in condition.items()}
    return respelt if len(respelt) == len(condition) else dict(condition)


def spelt_as(name: str, names: Iterable[str]) -> str:
    """The one of `names` that differs only in case, spacing or punctuation; or else `name`."""
    names = list(names)
    for plain in (str, str.casefold, _without_spaces, _letters):
        if len(alike := [each for each in names if plain(each) == plain(name)]) == 1:
            return alike[0]
    return name


def _without_spaces(text: str) -> str:
    return "".join(text.split())


def _letters(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold()) or [text]
