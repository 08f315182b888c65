"""The form for SegmentationSettings."""

from dataclasses import asdict
from functools import partial
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QLineEdit, QVBoxLayout, QWidget
from superqt import QLabeledDoubleSlider

from ...errors import InputError
from ...segmentation.settings import SegmentationSettings
from ..controls import combo, folded, form

_METHODS = {
    "automatic": "auto",
    "dark objects": "dark",
    "bright objects": "bright",
    "textured cells": "texture",
    "stained tissue": "stain",
    "skin lesion": "pigment",
    "lesion in a box": "lesion",
    "mask or drawing": "mask",
}
_REGIONS = {"dense core": "core", "whole invaded region": "invaded"}


class SettingsForm(QWidget):
    """Keeps each value as it was given until its field is edited, so that a field's rounding changes no result."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._values = asdict(SegmentationSettings())
        self._showing = False
        self.fields: dict[str, Any] = {
            "method": combo("What sets the tumour apart from its background.", _METHODS),
            "region": combo("For a spheroid that sheds cells: which of its two outlines to measure.", _REGIONS),
            "threshold_shift": _slider("Moves the threshold by a share of the contrast. Higher shrinks the objects."),
            "smoothing": _factor("A factor on the smoothing. More gives a calmer outline, but a lower dimension."),
            "channel": _entry("all", "The one channel to segment, counted from 0."),
            "threshold": _entry("automatic", "A fixed grey level. It turns off the correction for uneven light."),
            "scale": _entry("automatic", "The length in pixels over which the method smooths."),
            "min_area": _entry("5% of the largest", "The smallest object kept, in pixels."),
            "fill_holes": QCheckBox("Fill holes"),
        }
        self.fields["fill_holes"].setToolTip("Count background that an object encloses as part of it.")
        usual = {"Method": "method", "Region": "region", "Threshold": "threshold_shift", "Smoothing": "smoothing"}
        rare = {"Channel": "channel", "Grey level": "threshold", "Scale": "scale", "Minimum area": "min_area"}
        shown, hidden = (form({text: self.fields[name] for text, name in part.items()}) for part in (usual, rare))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(shown)
        layout.addWidget(folded("More", hidden, self.fields["fill_holes"]))
        self.show_settings(SegmentationSettings())
        for name, field in self.fields.items():
            _signal(field).connect(partial(self._edited, name))

    def settings(self) -> SegmentationSettings:
        values = dict(self._values)
        for name, field in self.fields.items():
            if isinstance(field, QLineEdit):
                values[name] = _number(field.text(), name)
        return SegmentationSettings(**values)

    def show_settings(self, settings: SegmentationSettings) -> None:
        self._values, self._showing = asdict(settings), True
        for name, field in self.fields.items():
            value = self._values[name]
            if isinstance(field, QComboBox):
                field.setCurrentIndex(field.findData(value))
            elif isinstance(field, QLineEdit):
                field.setText("" if value is None else str(value))
            elif isinstance(field, QCheckBox):
                field.setChecked(value)
            else:
                field.setValue(value)
        self._showing = False

    def _edited(self, name: str, value: Any = None) -> None:
        if not self._showing:
            field = self.fields[name]
            value = field.currentData() if isinstance(field, QComboBox) else value
            self._values[name] = round(value, 2) if isinstance(value, float) else value
            self.changed.emit()


def _signal(field: QWidget) -> Any:
    names = {QComboBox: "currentIndexChanged", QLineEdit: "editingFinished", QCheckBox: "toggled"}
    return getattr(field, names.get(type(field), "valueChanged"))


def _slider(tooltip: str) -> QWidget:
    slider = QLabeledDoubleSlider(Qt.Orientation.Horizontal)
    slider.setRange(-0.45, 0.45)
    slider.setSingleStep(0.01)
    slider.setPageStep(0.05)
    slider.setToolTip(tooltip)
    return slider


def _factor(tooltip: str) -> QWidget:
    box = QDoubleSpinBox()
    box.setRange(0, 20)
    box.setSingleStep(0.25)
    box.setPrefix("× ")
    box.setKeyboardTracking(False)
    box.setToolTip(tooltip)
    return box


def _entry(placeholder: str, tooltip: str) -> QLineEdit:
    entry = QLineEdit()
    entry.setPlaceholderText(placeholder)
    entry.setToolTip(tooltip)
    return entry


def _number(text: str, name: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        raise InputError(f"The {name.replace('_', ' ')} is {text!r}. Type a number, or leave it empty.") from None
