"""The form for calibration and for what to measure."""

import re
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, LineEdit
from qtpy.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from ...analysis.settings import Settings
from ...dimension.catalogue import MEASURES
from ...errors import InputError
from ...io.source import Source
from ..controls import combo, form, row

_AXES = {"automatic": None, "TYX (time)": "TYX", "ZYX (depth)": "ZYX", "CYX (channels)": "CYX", "TZYX": "TZYX"}
_CONTENT = [("automatic", "auto"), ("an image to segment", "image"), ("labels", "labels")]
_OVERHANG = [("outermost crossing", "outermost"), ("all crossings", "all"), ("along the contour", "contour")]
_DETREND = [("window's mean", 0), ("window's line", 1), ("window's parabola", 2)]


class OptionsForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.axes = combo("What each axis of the layer is. Type any order of T, Z, C, Y and X.", _AXES)
        self.axes.setEditable(True)
        self.spacing = _entry("from the layer or file", "One pixel's side, or its sides as “row; column”.")
        self.unit = ComboBox(choices=["µm", "nm", "mm", "cm", "m", "inch"], tooltip="The unit of the size typed here.")
        self.interval = _entry("from the layer or file", "The time between frames, or every frame's time: “0; 2; 5”.")
        self.time_unit = ComboBox(choices=["h", "ms", "s", "min", "day", "week"], tooltip="The unit of these times.")
        self.content = ComboBox(
            choices=_CONTENT, tooltip="Whether an Image layer is segmented or already holds labels."
        )
        self.overhang = ComboBox(choices=_OVERHANG, tooltip="Which height counts where the contour doubles back.")
        self.detrend = ComboBox(choices=_DETREND, tooltip="What is taken out of each window before w(l) is found.")
        self.grid_sizes = _entry("as ImageJ", "Box sizes in pixels for the one-grid count, such as “2; 4; 8; 16”.")
        self.sensitivity = CheckBox(
            text="Check sensitivity in every frame",
            tooltip="Segments each frame four more times, with nearby settings.",
        )
        self.measures = {
            key: CheckBox(text=m.title.removesuffix(" dimension"), tooltip=m.question)
            for key, m in MEASURES.items()
            if key != "box"
        }
        grid = QGridLayout()
        for position, box in enumerate(self.measures.values()):
            grid.addWidget(box.native, *divmod(position, 2))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        fields = {
            "Axes": self.axes,
            "Pixel size": row(self.spacing, self.unit),
            "Interval": row(self.interval, self.time_unit),
            "Pixels are": self.content,
            "Overhangs": self.overhang,
            "Width about": self.detrend,
            "One-grid sizes": self.grid_sizes,
        }
        layout.addWidget(form(fields))
        layout.addLayout(grid)
        layout.addWidget(self.sensitivity.native)

    def choices(self) -> dict[str, Any]:
        """Fields of Settings."""
        typed = self.axes.currentText().strip()
        spacing, times = _numbers(self.spacing.value, "pixel size"), _numbers(self.interval.value, "interval")
        return {
            "axes": _AXES.get(typed, typed or None),
            "spacing": spacing,
            "unit": spacing and self.unit.value,
            "interval": times[0] if times and len(times) == 1 else None,
            "times": times if times and len(times) > 1 else None,
            "time_unit": times and self.time_unit.value,
            "grid_sizes": _numbers(self.grid_sizes.value, "list of box sizes"),
            "measures": tuple(key for key, box in self.measures.items() if box.value),
            **{name: getattr(self, name).value for name in ("content", "overhang", "detrend", "sensitivity")},
        }

    def give_way_to(self, source: Source) -> None:
        """Clear the typed values that a source states itself, and axes that do not fit it."""
        if source.unit != "pixel":
            self.spacing.value = ""
        if source.time_unit != "frame":
            self.interval.value = ""
        if len(self.choices()["axes"] or "") != len(source.stored_axes):
            self.axes.setCurrentIndex(0)
            self.axes.setCurrentText(self.axes.itemText(0))

    def show_settings(self, settings: Settings) -> None:
        self.axes.setCurrentText(next((text for text, axes in _AXES.items() if axes == settings.axes), settings.axes))
        self.spacing.value, self.grid_sizes.value = _text(settings.spacing), _text(settings.grid_sizes)
        self.interval.value = _text(settings.times or (settings.interval and (settings.interval,)))
        for name in "unit", "time_unit", "content", "overhang", "detrend":
            box, value = getattr(self, name), getattr(settings, name)
            if value is not None:
                if value not in box.choices:
                    box.set_choice(value, value)
                box.value = value
        self.sensitivity.value = settings.sensitivity
        for key, box in self.measures.items():
            box.value = key in settings.measures


def _entry(placeholder: str, tooltip: str) -> LineEdit:
    entry = LineEdit(tooltip=tooltip)
    entry.native.setPlaceholderText(placeholder)
    return entry


def _numbers(text: str, what: str) -> tuple[float, ...] | None:
    """Numbers parted by semicolons, spaces or several commas. One comma between two digits is a decimal comma."""
    parts = re.split(r",?\s+|;\s*", text.strip())
    if len(parts) == 1 and (text.count(",") > 1 or "." in text):
        parts = text.split(",")
    try:
        return tuple(float(part.replace(",", ".")) for part in parts if part) or None
    except ValueError:
        raise InputError(f"The {what} “{text}” is not a number, or numbers parted by semicolons.") from None


def _text(numbers: Any) -> str:
    return "; ".join(repr(number).removesuffix(".0") for number in numbers or ())
