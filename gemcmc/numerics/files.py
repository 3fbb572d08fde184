"""Writing that leaves a file whole or untouched, and never replaces one unasked."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from gemcmc.numerics.errors import GemcmcError

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """The path with `~` expanded."""
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str) or not name or "\0" in name:
        raise GemcmcError(f"{path!r:.60} is not the name of a file or folder.")
    return Path(os.path.expanduser(name))


def check_destination(path: PathLike, *, overwrite: bool = False) -> Path:
    """Refuse a path that cannot be written. Call it before long work, to fail early."""
    target = as_path(path)
    with _reported(target):
        if target.exists() and not target.is_file():
            raise GemcmcError(f"{target} is a folder or a device.", "Give the name of a file.")
        if target.exists() and not overwrite:
            raise _taken(target)
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise GemcmcError(f"{folder} is a file, not a folder.", "Choose another name.")
        for place in (folder, target):
            if place.exists() and not os.access(place, os.W_OK):
                raise GemcmcError(f"{place} is read-only.", "Choose another place to write to.")
    return target


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Give an empty file to fill, which takes the name `path` when the block ends without error.

    Missing folders are made. The draft keeps the suffix, for writers that go by it.
    """
    named = check_destination(path, overwrite=overwrite)
    target = named.resolve()  # write through a symbolic link, not over it
    draft = target.with_name(f".gemcmc-{secrets.token_hex(6)}{target.suffix[:20]}")
    try:
        with _reported(named):
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.touch(exist_ok=False)
            yield draft
            _sync(draft)
            _publish(draft, target, overwrite)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: PathLike, content: bytes, *, overwrite: bool = False) -> Path:
    """Write a whole file at once, and return its path."""
    with atomic_path(path, overwrite=overwrite) as draft:
        draft.write_bytes(content)
    return as_path(path)


def write_text(path: PathLike, text: str, *, overwrite: bool = False) -> Path:
    """Write a whole file at once, in UTF-8, and return its path."""
    return write_bytes(path, text.encode(errors="replace"), overwrite=overwrite)


def write_together(contents: Mapping[Path, bytes], *, overwrite: bool = False) -> None:
    """Write files that belong together. None takes its name until all are on the disk."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            draft = drafts.enter_context(atomic_path(path, overwrite=overwrite))
            draft.write_bytes(content)
            _sync(draft)


def _sync(draft: Path) -> None:
    with draft.open("rb+") as written:
        os.fsync(written.fileno())


def _publish(draft: Path, target: Path, overwrite: bool) -> None:
    if overwrite and target.exists():
        shutil.copymode(target, draft)
    elif not overwrite:
        # Unlike a rename, a link fails if another writer has taken the name meanwhile.
        # It also fails where the file system has no links; there a last look must do.
        with suppress(OSError):
            os.link(draft, target)
            return
        if target.exists():
            raise _taken(target)
    os.replace(draft, target)


def _taken(path: Path) -> GemcmcError:
    return GemcmcError(
        f"{path} already exists.",
        "Choose another name, or pass overwrite=True.",
        "Choose another name, or add --overwrite.",
    )


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GemcmcError(
            f"{path} could not be written: {error.strerror or error}.",
            "Any earlier file of that name is unchanged.",
        ) from error
