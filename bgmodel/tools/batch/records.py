"""Keep the records that let a rerun skip finished work, as one JSON file for each product."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path, PurePath
from typing import Any

from bgmodel.core.errors import BgmodelError, OutputError
from bgmodel.core.settings import Model, Reading
from bgmodel.io.sources import Region, files_of
from bgmodel.removal import NOTHING, Removal

FORMAT_VERSION = 1  # of result folders and their records
METHODS_VERSION = 19  # raise it when the same input and settings give another result
RECORDS_FOLDER = ".bgmodel"  # within a result folder


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(footage: Path) -> str:
    """Return a hash that changes when a file of the input is added, removed or altered."""
    return state_of(files_of(footage) if footage.is_dir() else [footage])


def fingerprint_if_readable(footage: Path) -> str | None:
    """Return the fingerprint, or None for an unreadable input. A worker will report the error."""
    with suppress(BgmodelError):
        return fingerprint(footage)
    return None


def state_of(files: Iterable[Path]) -> str:
    """Return a hash of the files' names, sizes and times."""
    states = [(file.name, file.stat()) for file in files if file.exists()]
    return digest(json.dumps([(name, s.st_size, s.st_mtime_ns) for name, s in states]).encode())


def settings(model: Model, reading: Reading, removal: Removal = NOTHING) -> dict[str, Any]:
    """Return the settings that shape a result, as a record stores them. The device is not one."""
    first, last = (
        f"{limit}s" if isinstance(limit, float) else limit
        for limit in (reading.span.start, reading.span.end)
    )
    shape = {key: getattr(model, key) for key in ("method", "kernel", "gamma", "rank", "refine")}
    frames = {"start": first, "end": last, "max_frames": reading.max_frames, "align": reading.align}
    # Later options are left out unless they are set, so that earlier records still match.
    later: dict[str, Any] = {"channel": reading.channel, "panorama": reading.panorama or None}
    later["fps"], later["every_frame"] = reading.fps, reading.every_frame or None
    later["removal"] = _removal(removal) if removal else None
    later["real_only"] = removal.real_only or None
    later["no_fill"] = not (removal or removal.fill) or None
    return shape | frames | {key: value for key, value in later.items() if value is not None}


def shapes(regions: Iterable[Region]) -> list[str]:
    """Describe regions for a record: a box by its numbers, and a mask by a hash of its pixels."""
    found = (region.shape if region.photo is None else region.photo for region in regions)
    return sorted(
        str(each) if isinstance(each, tuple) else digest(each.tobytes()) for each in found
    )


def _removal(removal: Removal) -> dict[str, Any]:
    """Describe a removal for a record. A model in a folder counts by its files' sizes and times."""
    models = (removal.detector, removal.outliner) if removal.names else ()
    return {
        "regions": shapes(removal.regions),
        "names": sorted([*removal.names, *["doubts"] * removal.doubts]),
        "fill": removal.fill,
        "models": [state_of(sorted(Path(m).iterdir())) if Path(m).is_dir() else m for m in models],
    }


@dataclass(frozen=True)
class Record:
    """A record says from which input and settings some files were made."""

    input: str
    fingerprint: str
    settings: dict[str, Any]
    outputs: dict[str, str]  # each file's SHA-256, by its path within the result folder
    summary: dict[str, Any]
    methods_version: int = METHODS_VERSION

    def is_sound(self) -> bool:
        """Return whether the fields that were read from a file are of the kinds that we write."""
        kinds = (str, str, dict, dict, dict, int)
        if not all(map(isinstance, vars(self).values(), kinds)):
            return False
        paths, warnings = list(map(PurePath, self.outputs)), self.summary.get("warnings", [])
        return (
            all(path.name and not (path.anchor or ".." in path.parts) for path in paths)
            and isinstance(self.summary.get("aligned"), bool)
            and isinstance(warnings, list)
            and all(isinstance(warning, str) for warning in warnings)
        )

    def encode(self) -> bytes:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=1).encode()


@dataclass(frozen=True)
class Records:
    """These are the records of one result folder."""

    folder: Path
    section: str = ""  # a folder among them, for records of another kind than backgrounds

    def path(self, output: str) -> Path:
        return self._place / f"{digest(os.fsencode(output))[:24]}.json"

    def find(self, output: str) -> Record | None:
        """Return an output's record. A damaged one counts as none, so its work is done again."""
        return self._load(self.path(output))

    def all(self) -> list[Record]:
        paths = sorted(self._place.glob("*.json"))
        return list(filter(None, map(self._load, paths)))

    def intact(self, record: Record) -> bool:
        """Return whether the record's files are still as they were written."""
        return self.intact_outputs(record) == record.outputs

    def intact_outputs(self, record: Record) -> dict[str, str]:
        """Return those of the record's files that are still as they were written."""
        intact = {}
        for output, expected in record.outputs.items():
            with suppress(OSError, ValueError):
                if file_digest(self.folder / output) == expected:
                    intact[output] = expected
        return intact

    @property
    def _place(self) -> Path:
        return self.folder / RECORDS_FOLDER / self.section

    def _load(self, path: Path) -> Record | None:
        """Read a record, or return None if it is damaged. Refuse one of a newer format."""
        try:
            fields = dict(json.loads(path.read_bytes()))
            if (version := fields.pop("format_version")) > FORMAT_VERSION:
                raise OutputError(
                    f"{self.folder}: has format version {version}, and this bgmodel reads up to "
                    f"{FORMAT_VERSION}; upgrade it, or choose another folder"
                )
            fields.setdefault("methods_version", 1)  # the first did not say
            record = Record(**fields)
            return record if record.is_sound() and (record.outputs or self.section) else None
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
