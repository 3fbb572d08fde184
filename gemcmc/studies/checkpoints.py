"""A folder of finished chunks, from which a study that was killed goes on."""

import io
import json
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gemcmc._version import __version__
from gemcmc.numerics import files
from gemcmc.numerics.arguments import integer_seed
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, collect_warnings, warn
from gemcmc.studies import migration
from gemcmc.studies.chunks import Chunk, Job, Outcome
from gemcmc.studies.fingerprints import fingerprint

FORMAT = 2
MANIFEST = "gemcmc-study.json"
_SETTINGS = {"format", "gemcmc", "design", "replications", "seed", "keep", "chunk_size"}
_FIELDS = {1: _SETTINGS, 2: {*_SETTINGS, "prefix"}}
_ELSEWHERE = "Name another folder, or delete this one to start again."
_OTHER_DESIGN = "its grid, estimators, quantities or losses differ"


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
            "gemcmc": __version__,  # for the reader; any version may go on
            "design": fingerprint([(job, job.block) for job in jobs]),
            "replications": replications,
            "seed": integer_seed(seed),
            "keep": bool(keep),
            "chunk_size": chunk_size,
        }
        files.check_destination(path, overwrite=True)
        if not path.exists():
            # Chunks are named after their study, so one copied from another is never read.
            manifest = wanted | {"prefix": fingerprint(wanted)[:12]}
            files.write_text(path, json.dumps(manifest, indent=2))
        found = _read_manifest(path)
        if is_first_format := found["format"] == 1:
            found |= {"prefix": migration.prefix(found), "design": wanted["design"]}
        self._refuse_another(found, wanted | ({"seed": found["seed"]} if seed is None else {}))
        self.seed: int = found["seed"]
        self.chunk_size: int | None = found["chunk_size"]
        self._prefix = found["prefix"]
        if is_first_format:
            self._require_same_numbers(jobs, replications)
            files.write_text(path, json.dumps(found | {"format": FORMAT}, indent=2), overwrite=True)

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
            "design": _OTHER_DESIGN,
            "replications": f"it has {found['replications']} replications",
            "seed": f"its seed is {found['seed']}",
            "keep": f"it was run with keep={found['keep']}",
        }
        if told := [text for name, text in differences.items() if found[name] != wanted[name]]:
            raise self._different("; ".join(told), _ELSEWHERE)

    def _require_same_numbers(self, jobs: Sequence[Job], replications: int) -> None:
        """Format 1 does not describe its study, so a block of each cell is computed again."""
        names = (path.name for path in self._folder.glob(f"{self._prefix}-*.npz"))
        places = (re.fullmatch(r"\w+-([0-9]+)-([0-9]+)\.npz", name) for name in names)
        checked: set[int] = set()
        for index, start in sorted((int(at[1]), int(at[2])) for at in places if at):
            chunk = Chunk(index, range(start, replications), self.seed, keep=False)
            with collect_warnings():  # of a damaged chunk, which the run will report
                saved = None if index in checked else self.load(chunk)
            if saved is None:
                continue
            if index >= len(jobs) or not migration.agrees(jobs[index], chunk, saved):
                raise self._different(
                    f"{_OTHER_DESIGN}, as cell {index + 1} now gives other numbers",
                    f"If it is the same, finish it with the gemcmc that began it. Or: {_ELSEWHERE}",
                )
            checked.add(index)

    def _different(self, how: str, fix: str) -> GemcmcError:
        return GemcmcError(f"The checkpoint in {self._folder} is of a different study: {how}.", fix)


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        found = None
    number = found.get("format") if isinstance(found, dict) else None
    if type(number) is int and number > FORMAT:
        raise GemcmcError(
            f"The checkpoint in {path.parent} has the format version {number!r:.20}, "
            f"and this gemcmc reads up to version {FORMAT}.",
            f"Finish it with the gemcmc that began it. Or: {_ELSEWHERE}",
        )
    is_whole = type(number) is int and set(found) == _FIELDS.get(number)
    if not (
        is_whole
        and all(type(x) is int and x >= 0 for x in _numbers(found))
        and re.fullmatch("[0-9a-f]+", str(found.get("prefix", 0)))
    ):
        raise GemcmcError(f"{path} is damaged, or is not gemcmc's.", _ELSEWHERE)
    return found


def _numbers(manifest: dict[str, Any]) -> list[Any]:
    return [manifest["seed"], manifest["chunk_size"] or 0]
