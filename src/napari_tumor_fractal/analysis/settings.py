"""Every choice that affects an analysis, and the file that holds them."""

import json
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from ..dimension.catalogue import MEASURES
from ..errors import InputError
from ..geometry.interface import Overhang
from ..io.atomic import atomic_write
from ..io.json_files import read_json
from ..segmentation.settings import SegmentationSettings

if TYPE_CHECKING:
    from ..segmentation.classifier import PixelClassifier

FORMAT, VERSION = "napari-tumor-fractal settings", 1
Content = Literal["auto", "image", "labels"]
_LENGTHS = {"spacing": (1, 2, 3), "times": None, "box": (4,), "point": (2,), "centre": (2,), "grid_sizes": None}


@dataclass(frozen=True)
class Settings:
    """How to read, segment and measure. None means automatic, or as the file says.

    axes, spacing, unit, times, interval, time_unit
        Replace the source's own, as in `ntf.read`.
    content
        Whether the pixels are an "image" to segment or "labels" to measure as they are.
    segmentation, box, point, classifier
        As in `ntf.segment`, for every frame.
    centre, overhang, detrend
        As in `ntf.roughness`.
    measures
        Measures to add, such as "divider" or "lacunarity". `grid_sizes` are the sizes in pixels for "one_grid".
    ranges
        The scales to fit, in `unit`, by measure: "box", "width" or any of `measures`.
    sensitivity
        Whether to segment again with slightly other settings, and report how far D and α_loc move.
    """

    axes: str | None = None
    spacing: float | tuple[float, ...] | None = None
    unit: str | None = None
    times: tuple[float, ...] | None = None
    interval: float | None = None
    time_unit: str | None = None
    content: Content = "auto"
    segmentation: SegmentationSettings = field(default_factory=SegmentationSettings)
    box: tuple[float, ...] | None = None
    point: tuple[float, ...] | None = None
    classifier: "PixelClassifier | None" = None
    centre: tuple[float, ...] | None = None
    overhang: Overhang = "outermost"
    detrend: int = 0
    measures: tuple[str, ...] = ()
    grid_sizes: tuple[float, ...] | None = None
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    sensitivity: bool = False

    def __post_init__(self) -> None:
        normal: dict[str, Any] = {
            name: _numbers(name, value, lengths)
            for name, lengths in _LENGTHS.items()
            if (value := getattr(self, name)) is not None
        }
        for name in "axes", "unit", "time_unit":
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"The {name} is {getattr(self, name)!r}. Give it as text.")
        if self.interval is not None:
            normal["interval"] = _numbers("interval", self.interval, (1,))[0]
        if not isinstance(self.ranges, dict) or not isinstance(self.measures, str | list | tuple):
            raise InputError('Give measures as a list of names, and ranges as {"box": [smallest, largest]}.')
        normal["measures"] = (self.measures,) if isinstance(self.measures, str) else tuple(self.measures)
        normal["ranges"] = {name: _numbers(f"{name} range", ends, (2,)) for name, ends in self.ranges.items()}
        for name, value in normal.items():
            object.__setattr__(self, name, value)
        for name, values, choices in (
            ("content", [self.content], get_args(Content)),
            ("overhang", [self.overhang], get_args(Overhang)),
            ("detrend", [self.detrend], (0, 1, 2)),
            ("sensitivity", [self.sensitivity], (True, False)),
            ("measures", self.measures, tuple(MEASURES)),
            ("ranges", self.ranges, ("width", *MEASURES)),
        ):
            for value in values:
                if value not in choices:
                    raise InputError(f"{value!r} is no choice for {name}. Use {', '.join(map(str, choices))}.")
        if not all(0 <= low < high for low, high in self.ranges.values()):
            raise InputError("A range of scales is two lengths, the smaller first.")

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords for `ntf.read`."""
        return {name: getattr(self, name) for name in ("axes", "spacing", "unit", "times", "interval", "time_unit")}

    def updated(self, **changes: Any) -> "Settings":
        """A copy with these fields changed. Those of `SegmentationSettings` can be named directly."""
        ours, theirs = ([entry.name for entry in fields(kind)] for kind in (Settings, SegmentationSettings))
        if unknown := sorted(set(changes) - {*ours, *theirs}):
            raise InputError(f"There is no setting {unknown[0]!r}. The settings are {', '.join(ours + theirs)}.")
        segmentation = changes.pop("segmentation", self.segmentation)
        if isinstance(segmentation, dict):
            segmentation = SegmentationSettings().updated(**segmentation)
        if not isinstance(segmentation, SegmentationSettings):
            raise InputError('Give the segmentation settings by name, such as {"method": "dark"}.')
        segmentation = segmentation.updated(**{name: changes.pop(name) for name in theirs if name in changes})
        return replace(self, segmentation=segmentation, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, with the format's name and version."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        values["segmentation"] = asdict(self.segmentation)
        values["classifier"] = self.classifier and self.classifier.to_dict()
        return {"format": FORMAT, "version": VERSION, **values}

    @classmethod
    def from_dict(cls, values: Any) -> "Settings":
        """The reverse of `to_dict`. Settings that are left out keep their defaults."""
        if not isinstance(values, dict) or values.get("format", FORMAT) != FORMAT:
            raise InputError("These are not analysis settings. Save some from the Measure widget to see the form.")
        if values.get("version", VERSION) not in (VERSION, str(VERSION)):
            raise InputError(f"These settings are of version {values['version']!r}. Update napari-tumor-fractal.")
        values = {name: value for name, value in values.items() if name not in ("format", "version")}
        if values.get("classifier") is not None:
            from ..segmentation.classifier import PixelClassifier

            values["classifier"] = PixelClassifier.from_dict(values["classifier"])
        return cls().updated(**values)

    def save(self, path: str | Path) -> None:
        with atomic_write(path) as temporary:
            temporary.write_text(json.dumps(self.to_dict(), indent=1) + "\n", "utf-8")

    @classmethod
    def load(cls, path: str | Path) -> "Settings":
        return cls.from_dict(read_json(path))


def _numbers(name: str, value: Any, lengths: tuple[int, ...] | None) -> tuple[float, ...]:
    try:
        numbers = np.atleast_1d(np.asarray(value, float))
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim != 1 or not np.isfinite(numbers).all() or (lengths and len(numbers) not in lengths):
        count = " or ".join(map(str, lengths)) if lengths else "a list of"
        raise InputError(f"The {name} is {value!r}. Give {count} number{'s' * (lengths != (1,))}.")
    return tuple(numbers.tolist())
