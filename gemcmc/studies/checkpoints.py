"""A folder of finished chunks, from which a study that was killed goes on."""

import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gemcmc._version import __version__
from gemcmc.numerics import files
from gemcmc.numerics.arguments import integer_seed
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, warn
from gemcmc.studies.chunks import Chunk, Job, Outcome
from gemcmc.studies.fingerprints import fingerprint

FORMAT = 1
MANIFEST = "gemcmc-study.json"
_FIELDS = {"format", "gemcmc", "design", "replications", "seed", "keep", "chunk_size"}
_ELSEWHERE = "Name another folder, or delete this one to start again."


class Checkpoint:
    """Opens the folder, or starts one. The seed, if none is given, and the chunks are its own."""

    def __init__(
        self,
        folder: files.PathLike,
        jobs: Sequence[Job],
        replications: int,
        seed: int | None,
        chunk_size: int | None,
        keep: bool,
    ) -> None:
        self._folder = files.as_path(folder)
        path = self._folder / MANIFEST
        wanted = {
            "format": FORMAT,
            "gemcmc": __version__,
            "design": fingerprint(jobs),
            "replications": replications,
            "seed": integer_seed(seed),
            "keep": bool(keep),
            "chunk_size": chunk_size,
        }
        files.check_destination(path, overwrite=True)
        if not path.exists():
            files.write_text(path, json.dumps(wanted, indent=2))
        found = _read_manifest(path)
        self._refuse_another(found, wanted | ({"seed": found["seed"]} if seed is None else {}))
        self.seed: int = found["seed"]
        self.chunk_size: int | None = found["chunk_size"]
        self._prefix = fingerprint(found)[:12]  # a chunk copied from another study is never read

    def load(self, chunk: Chunk) -> Outcome | None:
        path = self._path(chunk)
        if not path.exists():
            return None
        try:
            # Reading an array checks its CRC.
            with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as saved:
                notes = dict(json.loads(str(saved["notes"])))
                return Outcome(saved["tallies"], notes, saved["values"])
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
            warn(GemcmcWarning(f"{path} is damaged.", "Its replications are run again."))
            return None

    def save(self, chunk: Chunk, outcome: Outcome) -> None:
        notes = json.dumps(list(outcome.notes.items()))
        with files.atomic_path(self._path(chunk), overwrite=True) as draft:
            np.savez(draft, tallies=outcome.tallies, notes=notes, values=outcome.values)

    def _path(self, chunk: Chunk) -> Path:
        return self._folder / f"{self._prefix}-{chunk.job}-{chunk.replications.start}.npz"

    def _refuse_another(self, found: dict[str, Any], wanted: dict[str, Any]) -> None:
        differences = {
            "gemcmc": f"it was made by gemcmc {found['gemcmc']}, and this is {__version__}",
            "design": "its grid, estimators, quantities or losses differ",
            "replications": f"it has {found['replications']} replications",
            "seed": f"its seed is {found['seed']}",
            "keep": f"it was run with keep={found['keep']}",
        }
        if told := [text for name, text in differences.items() if found[name] != wanted[name]]:
            raise GemcmcError(
                f"The checkpoint in {self._folder} is of a different study: {'; '.join(told)}.",
                _ELSEWHERE,
            )


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError):
        found = None
    if isinstance(found, dict) and found.get("format", FORMAT) != FORMAT:
        raise GemcmcError(
            f"The checkpoint in {path.parent} has the format version {found['format']!r:.20}, "
            f"and this gemcmc reads version {FORMAT}.",
            f"Finish it with the gemcmc that began it. Or: {_ELSEWHERE}",
        )
    is_whole = isinstance(found, dict) and set(found) == _FIELDS
    if not (is_whole and all(type(x) is int and x >= 0 for x in _numbers(found))):
        raise GemcmcError(f"{path} is damaged, or is not gemcmc's.", _ELSEWHERE)
    return found


def _numbers(manifest: dict[str, Any]) -> list[Any]:
    return [manifest["seed"], manifest["chunk_size"] or 0]
