"""A study's table as CSV or LaTeX."""

import math
from typing import TYPE_CHECKING, Any

from gemcmc.numerics import files, spreadsheet
from gemcmc.numerics.arguments import whole_number
from gemcmc.numerics.errors import GemcmcError

if TYPE_CHECKING:
    import pandas as pd

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # these would extend a row's \\
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_SYMBOLS = {
    "alpha": r"$\alpha$",
    "lam": r"$\lambda$",
    "beta": r"$\beta$",
    "sigma": r"$\sigma$",
    "n": "$n$",
    "mse": "MSE",
}


def to_csv(
    table: "pd.DataFrame", path: files.PathLike | None = None, *, overwrite: bool = False
) -> str:
    """The table as CSV with every digit, also written to `path` if one is given.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    return _written(spreadsheet.frame_text(_flat(table), index=False), path, overwrite)


def to_latex(
    table: "pd.DataFrame",
    path: files.PathLike | None = None,
    *,
    digits: int = 4,
    overwrite: bool = False,
) -> str:
    """The table as a LaTeX `tabular` for the booktabs package, also written to `path` if given.

    Each Monte Carlo error stands in brackets after its value. Notes are left out.
    """
    table, digits = _flat(table), whole_number("digits", digits)
    is_error = {f"{name}_se" for name in table}
    names = [name for name in table if name not in is_error and name != "note"]
    columns = []
    for name in names:
        cells = [_cell(value, digits) for value in table[name]]
        if f"{name}_se" in table:
            errors = (f" ({_cell(e, 2)})" if math.isfinite(e) else "" for e in table[f"{name}_se"])
            cells = [cell + error for cell, error in zip(cells, errors, strict=True)]
        columns.append([_cell(name, digits), *cells])
    header, *rows = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    alignment = "".join("r" if table[name].dtype.kind in "fiu" else "l" for name in names)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
    return _written("\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""]), path, overwrite)


def _flat(table: Any) -> Any:
    """With the row labels as columns, unless they only number the rows; and one header row."""
    import pandas as pd

    if not isinstance(table, pd.DataFrame) or not len(table.columns):
        raise GemcmcError(
            f"{table!r:.80} is not a table.", "Give the DataFrame that a study returns."
        )
    flat = table.reset_index(drop=True).set_axis(list(map(_header, table.columns)), axis=1)
    for at, name in reversed(list(enumerate(table.index.names))):
        labels = table.index.get_level_values(at)
        if name is None and labels.dtype.kind not in "iu":
            flat.insert(0, "" if table.index.nlevels == 1 else f"level_{at}", labels, True)
        elif any(table.index.names) and name not in table.columns:
            flat.insert(0, _header(name or f"level_{at}"), labels, True)
    return flat


def _header(name: Any) -> str:
    return " ".join(map(str, name if isinstance(name, tuple) else (name,))).strip()


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return "--" if math.isnan(value) else rf"${'-' * (value < 0)}\infty$"
    if isinstance(value, float):
        mantissa, _, power = f"{value:.{digits}g}".partition("e")
        return rf"${mantissa} \times 10^{{{int(power)}}}$" if power else f"${mantissa}$"
    text = " ".join(str(value).split())
    return _SYMBOLS.get(text) or text.translate(_ESCAPES)


def _written(text: str, path: files.PathLike | None, overwrite: bool) -> str:
    if path is not None:
        files.write_text(path, text, overwrite=overwrite)
    return text
