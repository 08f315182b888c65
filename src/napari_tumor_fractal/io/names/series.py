"""The files of one series, and the place of each in it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from .. import units

Axis = Literal["time", "z", "channel"]
AXES: tuple[Axis, ...] = ("time", "channel", "z")
"""In the order in which a series is best taken apart."""


@dataclass(frozen=True)
class Plane:
    """One file's place in its series. None and "" mean that the series does not extend along that axis."""

    path: Path
    time: float | None = None
    z: float | None = None
    channel: str = ""


@dataclass(frozen=True)
class Series:
    """One field of view, with its `planes` in order of time, slice and channel.

    `place` is the path that names it: a file, a folder, or a file's name with # for what changes from plane to plane.
    `part` is its name within files that hold several series. `covers` lists the files that metadata links to its
    only plane. `plate` is the part of the path before the well. Series of one `family` are named alike.
    """

    planes: tuple[Plane, ...]
    place: Path
    time_unit: str = units.FRAME
    well: str = ""
    position: str = ""
    plate: str = ""
    part: str | None = None
    covers: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    family: object = field(default=None, repr=False, compare=False)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that holds its pixels."""
        return tuple(dict.fromkeys((*(plane.path for plane in self.planes), *self.covers)))

    def along(self, axis: Axis) -> list:
        """The distinct times, slices or channels."""
        return list(dict.fromkeys(getattr(plane, axis) for plane in self.planes))

    def split(self, axis: Axis) -> list["Series"]:
        """A series for each time, slice or channel. Each keeps its times."""
        groups: dict[object, list[Plane]] = {}
        for plane in self.planes:
            groups.setdefault(getattr(plane, axis), []).append(plane)
        return [replace(self, planes=tuple(planes), place=self._place_of(planes, axis)) for planes in groups.values()]

    def _place_of(self, planes: list[Plane], axis: Axis) -> Path:
        if len(planes) > 1 and axis == "channel":
            return self.place.with_name(f"{self.place.stem} channel {planes[0].channel}{self.place.suffix}")
        return planes[0].path


@dataclass
class Experiment:
    """What a set of files holds. `refused` and `left_out` give the reason for each path that is in no series."""

    series: list[Series] = field(default_factory=list)
    refused: dict[Path, str] = field(default_factory=dict)
    left_out: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def listing(names: list[str], most: int = 10) -> str:
    """The names with commas between them, cut short if there are many."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
