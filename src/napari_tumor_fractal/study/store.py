"""The folder of results: the finished parts from which a run resumes, and the corrections of reviews."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..analysis.analysis import Analysis
from ..analysis.archive import load_analysis
from ..errors import InputError
from ..io.atomic import atomic_write
from ..io.json_files import read_json
from .inputs import STATE
from .job import FITS, Job, JobResult, stamp
from .record import VERSION, Record, digest
from .saved import OWN

OUTPUTS = (
    *(f"{name}.csv" for name in ("measurements", "widths", "replicates", "conditions", "comparisons", "failures")),
    *(f"{name}.csv" for name in ("condition_widths", *FITS)),
    "settings.json",
    "report.html",
)
_KINDS = ("json", "cards.json", "tfa")
_CORRECTION = re.compile(rf"(.+)\.[0-9a-f]{{8}}(?:{re.escape(OWN)})?\.tfa")


@dataclass(frozen=True)
class Store:
    """The results folder. Each finished job leaves a part, its cards and its analysis, named by its `key_of`.

    Those can be made again. The corrections cannot, so nothing here ever deletes them.
    """

    out: Path

    def record(self) -> Record | None:
        with suppress(InputError):
            return Record.read(self.out)
        return None

    def claim(self, record: Record, overwrite: bool) -> None:
        """Take the folder for this record's jobs, and drop the parts that they cannot use.

        A run continues an earlier one if it makes the same choices and loses none of its inputs.
        """
        earlier = self.record()
        if earlier:
            finished = {job.input.place for key, job in earlier.jobs.items() if self._file(key).exists()}
            places = {job.input.place for job in record.jobs.values()}
            keeps_inputs = set(earlier.given) <= set(record.given) or finished <= places
            is_other = bool(finished) and not (keeps_inputs and earlier.has_choices_of(record))
        else:
            contours = (self._contours(job.input.name) for job in record.jobs.values())
            is_other = any(path.exists() for path in [*map(self.out.joinpath, OUTPUTS), *contours])
        if is_other and not overwrite:
            raise InputError(
                f"{self.out} holds the results of other inputs or settings. Choose another folder, or choose to "
                "overwrite, which keeps the corrections."
            )
        for name in OUTPUTS if is_other else ():
            (self.out / name).unlink(missing_ok=True)
        for key, job in earlier.jobs.items() if earlier else ():
            if key not in record.jobs:
                self._drop(key, job)
        record.write(self.out)

    def has(self, key: str, job: Job) -> bool:
        with suppress(InputError):
            part = self.load(key)
            files = [self._file(key, kind) for kind in _KINDS] + [self._contours(job.input.name)] * part["has_contours"]
            return part["review"] == job.review_stamps() and all(file.exists() for file in files)
        return False

    def load(self, key: str) -> dict[str, Any]:
        return dict(read_json(self._file(key)))

    def cards(self, key: str) -> list[dict[str, Any]]:
        own = self._file(key, "cards.json")
        return list(
            read_json(own) if own.exists() else self.load(key).get("cards", ())
        )  # version 1 had them in the part

    def analysis(self, key: str) -> Analysis:
        """The job's analysis, with blank pixels."""
        return load_analysis(self._file(key, "tfa"))

    def save(self, key: str, job: Job, result: JobResult | str) -> str | None:
        """Write a result and return None, or return the message of a failure."""
        if isinstance(result, str):
            self._drop(key, job)
            return result
        if result.fits:
            self.save_fits(key, job, result.fits)
        files = {
            self._contours(job.input.name): result.contours,
            self._file(key, "tfa"): result.analysis,
            self._file(key, "cards.json"): result.cards.encode(),
            self._file(key): result.part.encode(),  # last, since it marks the job as done
        }
        for path, content in files.items():
            if content:
                with atomic_write(path) as temporary:
                    temporary.write_bytes(content)
            else:
                path.unlink(missing_ok=True)
        return None

    def fits(self, key: str) -> dict[str, Any]:
        return self.remembered(f"{key}.fits")

    def save_fits(self, key: str, job: Job, fits: dict[str, Any]) -> None:
        self._drop_fits(key, job)
        for name, text in fits["files"].items():
            with atomic_write(self.below("fits", f"{job.input.name}/{name}")) as temporary:
                temporary.write_text(text, "utf-8")
        self.remember(f"{key}.fits", fits | {"files": list(fits["files"])})

    def correction(self, name: str, mark: str, is_own: bool) -> Path:
        """Where to keep the review of the input of this name and fingerprint."""
        return self.below("corrections", f"{name}.{mark}{OWN * is_own}.tfa")

    def with_corrections(self, jobs: dict[str, Job]) -> dict[str, Job]:
        """The jobs, each with the corrections that bear its name.

        A name gains or loses leading folders when other inputs come or go, so one need only end in the other.
        """
        names, by_ending = {job.input.name for job in jobs.values()}, defaultdict(list)
        for name, path in self._corrections():
            by_ending[name.rpartition("/")[2]].append((name, path))

        def files(name: str) -> tuple[Path, ...]:
            found = by_ending[name.rpartition("/")[2]]
            renamed = (path for old, path in found if old not in names and _is_ending(old, name))
            return (*(path for old, path in found if old == name), *renamed)

        return {key: replace(job, corrections=files(job.input.name)) for key, job in jobs.items()}

    def unused_corrections(self, jobs: dict[str, Job]) -> list[str]:
        """The names of reviewed inputs that are none of these jobs, which have their corrections."""
        used = {path for job in jobs.values() for path in job.corrections}
        return [name for name, path in self._corrections() if path not in used]

    def _corrections(self) -> Iterator[tuple[str, Path]]:
        folder = self.out / "corrections"
        for path in sorted(folder.rglob("*.tfa")):
            if match := _CORRECTION.fullmatch(path.relative_to(folder).as_posix()):
                yield match[1], path

    def remembered(self, name: str) -> dict[str, Any]:
        """What `remember` kept, or nothing."""
        with suppress(InputError):
            return dict(read_json(self._file(name)))
        return {}

    def remember(self, name: str, values: dict[str, Any]) -> None:
        """Keep what was slow to work out."""
        with atomic_write(self._file(name)) as temporary:
            temporary.write_text(json.dumps(values), "utf-8")

    def below(self, folder: str, name: str) -> Path:
        return self.out.joinpath(folder, *(part for part in name.split("/") if part != ".."))

    def _drop(self, key: str, job: Job) -> None:
        for path in *(self._file(key, kind) for kind in _KINDS), self._contours(job.input.name):
            path.unlink(missing_ok=True)
        self._drop_fits(key, job)

    def _drop_fits(self, key: str, job: Job) -> None:
        for name in self.fits(key).get("files", ()):
            self.below("fits", f"{job.input.name}/{name}").unlink(missing_ok=True)
        self._file(key, "fits.json").unlink(missing_ok=True)

    def _file(self, key: str, kind: str = "json") -> Path:
        return self.out / STATE / f"{Path(key).name}.{kind}"

    def _contours(self, name: str) -> Path:
        return self.below("contours", f"{name}.zip")


def key_of(job: Job) -> str:
    """A hash of what the job's numbers depend on, reviews aside: its files, sheet row, settings and the program."""
    files = [
        file
        for path in filter(None, (*job.input.files, job.input.saved))
        for file in (sorted(path.rglob("*")) if path.is_dir() else _with_companions(path))
    ]
    return digest([VERSION, _program(), repr(job), job.settings, [(str(file), stamp(file)) for file in files]])


def _is_ending(one: str, other: str) -> bool:
    return one.endswith(f"/{other}") or other.endswith(f"/{one}")


def _with_companions(path: Path) -> list[Path]:
    """A detached NRRD header keeps its pixels in a file beside it."""
    if path.suffix.lower() == ".nhdr":
        return sorted(file for file in path.parent.iterdir() if file.name.startswith(path.stem))
    return [path]


@cache
def _program() -> str:
    return version("napari-tumor-fractal")
