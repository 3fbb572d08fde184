"""Conditions and named values as they are typed: temp_c=130,line=B. Nothing is evaluated."""

from collections.abc import Iterator

from gemcmc.numerics.errors import GemcmcError

_LONGEST = 5000
_CLOSING = {"(": ")", "[": "]", "`": "`", '"': '"'}


def parse_condition(flag: str, text: str) -> dict[str, str]:
    """Values stay text, which the model reads by the column's type."""
    fix = (
        "Write it as temp_c=130 or temp_c=130,line=B, with a decimal point. "
        'Put "double quotes" round a name or a level that has a comma or an equals sign.'
    )
    condition: dict[str, str] = {}
    for part in _split(text, ",") if len(text) <= _LONGEST else [""]:
        name, *values = (_unquoted(piece) for piece in _split(part, "="))
        if not name or len(values) != 1 or not values[0]:
            raise GemcmcError(f"{flag} {text!r:.80}: {part!r:.40} is not COLUMN=VALUE.", fix)
        if name in condition:
            raise GemcmcError(
                f"{flag} {text!r:.80}: {name:.40} is given twice.",
                f"Give {flag} once for each condition.",
            )
        condition[name] = values[0]
    return condition


def parse_assignment(flag: str, text: str, example: str) -> tuple[str, str]:
    """A name, which may be a term such as arrhenius(k, unit='K'), and what follows its = sign."""
    name = next(_split(text[:_LONGEST], "="))
    value = text[len(name) + 1 :].strip()
    if not name.strip() or not value:
        raise GemcmcError(f"{flag} {text!r:.80} is not NAME=VALUE.", f"Write it as {example}.")
    return name.strip(), value


def _split(text: str, mark: str) -> Iterator[str]:
    """At each mark that is outside brackets and quotes."""
    start, awaited = 0, list[str]()
    for place, letter in enumerate(text):
        if awaited and letter == awaited[-1]:
            awaited.pop()
        elif letter in _CLOSING and (not awaited or awaited[-1] in ")]"):
            awaited.append(_CLOSING[letter])
        elif letter == mark and not awaited:
            yield text[start:place]
            start = place + 1
    yield text[start:]


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "`\"'" else text
