"""What a batch was asked to do, as kept in its folder of results. It is enough to open the study again."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.settings import Settings
from ..errors import InputError
from ..io.atomic import atomic_write
from ..io.json_files import read_json
from .inputs import STATE, Input
from .job import FITS, Job
from .sheet import Sample

VERSION = 2


@dataclass(frozen=True)
class Record:
    """`jobs` are by key. The fields down to `attractors` are the arguments of `analyze_batch`, with `settings` as text.

    `conditions` are in the sheet's order. Version 1 kept only the inputs' names, and a `digest` of the choices.
    """

    jobs: dict[str, Job]
    given: list[str]
    settings: str
    folders: str = "auto"
    sheet: str | None = None
    pattern: str | None = None
    paired: bool = True
    growth: bool = True
    curves: bool = False
    attractors: bool = False
    conditions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    digest: str | None = None

    @property
    def job_settings(self) -> str:
        """The settings that the jobs got, in which one method of segmenting was chosen for all."""
        return next(iter(self.jobs.values())).settings if self.jobs else self.settings

    @property
    def fits(self) -> tuple[str, ...]:
        return tuple(kind for kind in FITS if getattr(self, kind))

    def has_choices_of(self, other: "Record") -> bool:
        """Whether `other` asks for the same as this earlier record did."""
        if self.digest is None:
            is_alike = (self.folders, self.sheet) == (other.folders, other.sheet)
        else:
            is_alike = self.digest == digest(
                {"settings": self.settings, "folders": other.folders, "sheet": str(other.sheet)}
            )
        return is_alike and self.pattern == other.pattern and _current(self.settings) == other.settings

    def write(self, out: Path) -> None:
        plain = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        plain["jobs"] = {key: [asdict(job.input), asdict(job.sample)] for key, job in self.jobs.items()}
        plain |= {"version": VERSION, "job_settings": self.job_settings}
        with atomic_write(out / STATE / "batch.json") as temporary:
            temporary.write_text(json.dumps(plain, default=lambda path: {"path": str(path)}), "utf-8")

    @classmethod
    def read(cls, out: Path) -> "Record":
        path = out / STATE / "batch.json"
        if not path.is_file():
            raise InputError(f"{out} holds no results of a batch. Choose the folder that has its report.html.")
        plain = read_json(path)
        try:
            version = plain.pop("version")
            if version == 1:
                return _from_version_1(plain, out)
            if version == VERSION:
                text, listed = plain.pop("job_settings"), plain.pop("jobs")
                record = cls({}, **plain)
                jobs = {
                    key: Job(_made(Input, item), _made(Sample, row), text, record.fits)
                    for key, (item, row) in listed.items()
                }
                return replace(record, jobs=jobs)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"The record {path} is damaged. Run the batch again, and choose to overwrite.") from None
        raise InputError(f"The results in {out} are of format version {version}. Update napari-tumor-fractal.")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]


def _from_version_1(plain: dict[str, Any], out: Path) -> Record:
    """Its jobs name no files. Its settings, conditions and failures are those in the folder's other files."""

    def rows(name: str) -> list[dict[str, Any]]:
        is_there = (out / name).is_file()
        return list(pd.read_csv(out / name, dtype=str, keep_default_na=False).to_dict("records")) if is_there else []

    samples = {
        row["source"]: Sample(row["source"], row["condition"], row["replicate"])
        for row in rows("measurements.csv")
        if "condition" in row
    }
    text = json.dumps(read_json(out / "settings.json") if (out / "settings.json").is_file() else {})
    jobs = {
        key: Job(Input((), Path(place), name), samples.get(name, Sample()), text)
        for key, (place, name) in plain["parts"].items()
    }
    failures = {row["source"]: row["reason"] for row in rows("failures.csv")}
    return Record(jobs, plain["given"], text, failures=failures, digest=plain["choices"])


def _current(settings: str) -> str:
    """The text that this version of the program writes for the same settings."""
    return json.dumps(Settings.from_dict(json.loads(settings)).to_dict())


def _made(kind: Any, values: dict[str, Any]) -> Any:
    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(restored, value))
        return Path(value["path"]) if isinstance(value, dict) else value

    return kind(**{name: restored(value) for name, value in values.items()})
