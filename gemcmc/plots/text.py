"""Show any text as it was written."""

import math
import textwrap
from functools import cache

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.text import Text

from gemcmc.vocabulary.laws import StandardLaw

_WIDTH, _LINES = 56, 3
_NO_WIDTH = "\N{ZERO WIDTH SPACE}"


def symbol(label: str) -> str:
    """A parameter's usual letter, where its family is not known; any other label stays."""
    return StandardLaw.symbols.get(label, label)


def percent(prob: float) -> str:
    return f"{100 * prob:.10g}%"


def figure_of(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, written out where that is short."""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e7:
        return f"{value:.{digits}g}"
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def literal(text: object, width: int = _WIDTH) -> str:
    """Text that Matplotlib takes for neither a formula nor a hidden label, and has room for."""
    drawable = "".join(map(_drawable, str(text)))
    shown = textwrap.fill(drawable, width, max_lines=_LINES, placeholder="…")
    if mpl.rcParams["text.parse_math"]:
        shown = shown.replace("$", r"\$")
    # A legend leaves out labels that begin with an underscore.
    return _NO_WIDTH + shown if shown.startswith("_") else shown


def set_plain(text: Text) -> None:
    """Keep the text from TeX, and let installed fonts supply the letters that its own lacks."""
    text.set_usetex(False)
    spare = filter(None, (_family_with(c) for c in text.get_text() if not c.isascii()))
    text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *spare])))


def _drawable(character: str) -> str:
    if character.isspace():
        return " "
    if character.isprintable() and (character.isascii() or _family_with(character)):
        return character
    return character.encode("unicode_escape").decode()


@cache
def _family_with(character: str) -> str | None:
    regular = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight, font.stretch) == ("normal", 400, "normal")
        and not font.name.startswith(("Last Resort", "cm"))  # boxes, and TeX's own encodings
    }
    for name in sorted(regular, key=lambda name: (name != "DejaVu Sans", name)):
        try:
            if font_manager.get_font(regular[name]).get_char_index(ord(character)):
                return name
        except (OSError, RuntimeError):  # Matplotlib's list outlives fonts that were removed
            continue
    return None
