"""Turn a file's bytes into text, or say what kind of file it is instead."""

import codecs
import re

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import ask

SAVE_AS = "Save it as .xlsx or CSV."

# UTF-32 comes first because its mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or a workbook with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "an HDF5 or netCDF file, such as a saved fit",
    b"PAR1": "a Parquet file",
    b"{\\rtf": "rich text",
}
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(r'\s*(?:<(?:[?!]|html|head|body|meta|table)|\{\s*"|\[\s*\{)', re.I)


def decode(content: bytes, encoding: str | None, title: str, notes: list[str]) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataError(f"{title} is {kind}, which cannot be read as life data.", SAVE_AS)
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            encoding = _code_page(content)
            notes.append(f"The text is not UTF-8 and was taken to be {encoding}.")
            # Digits and separators are ASCII in every code page, so only names are at stake.
            return content.decode(encoding, errors="replace")
    try:
        return content.decode(encoding)
    except (LookupError, ValueError) as error:
        raise ask(
            f"{title} cannot be decoded as {encoding!r}: {error}.",
            ({"encoding": "cp1252"}, "or whichever encoding it was saved in"),
        ) from None


def checked_text(text: str, title: str) -> str:
    """The text with plain line ends, if it can be a table at all."""
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if _CONTROL.search(text):
        raise DataError(f"{title} holds binary data, not text.", SAVE_AS)
    if _MARKUP.match(text):
        raise DataError(f"{title} holds HTML, XML or JSON, not a table of text.", SAVE_AS)
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside nearly every character.
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    # Detection is unreliable on a few accented letters, which nearly always mean Western European.
    run = re.search(rb"[\x80-\xff]{3}", content)
    if run is None:
        return "cp1252"
    from charset_normalizer import from_bytes

    start = content.rfind(b"\n", 0, run.start()) + 1
    lines = content[start : start + 50_000].splitlines()
    foreign = b"\n".join(line for line in lines if not line.isascii())
    best = from_bytes(foreign, cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best else "cp1252"
