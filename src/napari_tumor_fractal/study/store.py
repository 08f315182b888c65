"""The folder of results, and the finished parts from which a run resumes."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.atomic import atomic_write
from ..io.json_files import read_json
from .inputs import STATE
from .job import Job, JobResult

VERSION = 1
OUTPUTS = ("measurements.csv", "widths.csv", "replicates.csv", "failures.csv", "settings.json", "report.html")


@dataclass(frozen=True)
class Store:
    """The results folder. Each finished job leaves a JSON file (a part), named by its `key_of`."""

    out: Path

    def claim(self, jobs: dict[str, Job], given: list[Path], choices: dict[str, Any], overwrite: bool) -> None:
        """Take the folder for these jobs by key, and drop the parts that they cannot use.

        A run continues an earlier one if it has the same `choices` and loses none of its inputs.
        """
        record_path = self.out / STATE / "batch.json"
        earlier = _readable(record_path)
        parts = earlier.get("parts", {})
        finished = {place for key, (place, _) in parts.items() if self._part(key).exists()}
        record = {
            "version": VERSION,
            "choices": _digest(choices),
            "given": sorted(map(str, given)),
            "parts": {key: (str(job.input.place), job.input.name) for key, job in jobs.items()},
        }
        places = {str(job.input.place) for job in jobs.values()}
        if earlier:
            keeps_inputs = set(earlier["given"]) <= set(map(str, given)) or finished <= places
            is_other = bool(finished) and not (earlier["choices"] == record["choices"] and keeps_inputs)
        else:
            is_other = any(
                path.exists()
                for path in [
                    *map(self.out.joinpath, OUTPUTS),
                    *(self._contours(job.input.name) for job in jobs.values()),
                ]
            )
        if is_other and not overwrite:
            raise InputError(
                f"{self.out} holds the results of other inputs or settings. Choose another folder, or set overwrite."
            )
        if is_other:
            for name in OUTPUTS:
                (self.out / name).unlink(missing_ok=True)
        for key, (_, name) in parts.items():
            if key not in jobs:
                self._part(key).unlink(missing_ok=True)
                self._contours(name).unlink(missing_ok=True)
        with atomic_write(record_path) as temporary:
            temporary.write_text(json.dumps(record), "utf-8")

    def has(self, key: str, job: Job) -> bool:
        with suppress(InputError):
            return not self.load(key)["has_contours"] or self._contours(job.input.name).exists()
        return False

    def load(self, key: str) -> dict[str, Any]:
        return dict(read_json(self._part(key)))

    def save(self, key: str, job: Job, result: JobResult | str) -> str | None:
        """Write a result and return None, or return the message of a failure."""
        if isinstance(result, str):
            return result
        if result.contours:
            with atomic_write(self._contours(job.input.name)) as temporary:
                temporary.write_bytes(result.contours)
        with atomic_write(self._part(key)) as temporary:
            temporary.write_text(result.part, "utf-8")
        return None

    def _part(self, key: str) -> Path:
        return self.out / STATE / f"{Path(key).name}.json"

    def _contours(self, name: str) -> Path:
        return self.out.joinpath("contours", *(part for part in f"{name}.zip".split("/") if part != ".."))


def key_of(job: Job) -> str:
    """A hash of all that the job's numbers depend on: its files, sheet row, settings and the program's version."""
    files = [
        file
        for path in job.input.files
        for file in (sorted(path.rglob("*")) if path.is_dir() else _with_companions(path))
    ]
    stamps = [(str(file), _stamp(file)) for file in files]
    return _digest([VERSION, _program(), repr(job), job.settings, stamps])


def _with_companions(path: Path) -> list[Path]:
    """A detached NRRD header keeps its pixels in a file beside it."""
    if path.suffix.lower() == ".nhdr":
        return sorted(file for file in path.parent.iterdir() if file.name.startswith(path.stem))
    return [path]


def _stamp(file: Path) -> tuple[int, ...]:
    with suppress(OSError):
        status = file.stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return ()


@cache
def _program() -> str:
    return version("napari-tumor-fractal")


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]


def _readable(path: Path) -> dict[str, Any]:
    with suppress(InputError):
        record = read_json(path)
        if isinstance(record, dict) and record.get("version") == VERSION:
            return record
    return {}
