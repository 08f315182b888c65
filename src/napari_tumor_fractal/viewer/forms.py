"""A form with a magicgui control for each field of a dataclass, or each parameter of a function."""

import inspect
import re
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from magicgui.widgets import ComboBox, FileEdit, FloatSlider, LineEdit, create_widget
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QAbstractSpinBox, QWidget

from ..errors import InputError
from .controls import folded, form, narrow, row, stack

_SLIDER_DECIMALS = 2  # as many as the number beside a slider shows


class Form(QWidget):
    """Controls whose kind follows a field's type, and whose tooltip is the field's entry in the numpydoc docstring.

    Parameters
    ----------
    target : dataclass or function
        Each of its parameters gets a control in `fields`, and starts at its default.
    looks : dict
        In the order of the rows, for any of the parameters: `label`; `beside` to share the row above; `more` to fold it
        away; `empty`, the text shown for None; `choices`, by default those of a Literal; `names` for those choices;
        `editable` to allow other text than the choices; and any option of the magicgui widget.
    skip : collection of str
        Parameters that the caller supplies in another way.
    """

    changed = Signal()

    def __init__(
        self, target: Callable[..., Any], looks: dict[str, dict[str, Any]], skip: Collection[str] = ()
    ) -> None:
        super().__init__()
        parameters = {name: one for name, one in inspect.signature(target).parameters.items() if name not in skip}
        self.fields: dict[str, Any] = {}
        self._types = {name: one.annotation for name, one in parameters.items()}
        self._labels: dict[str, str] = {}
        self._unrounded: dict[str, float] = {}  # a number keeps all its digits until its control is edited
        rows: dict[bool, dict[str, list[Any]]] = {False: {}, True: {}}
        for name in dict.fromkeys([*looks, *parameters]):
            look: dict[str, Any] = {"tooltip": _description(target, name)} | looks.get(name, {})
            if not look.pop("beside", False):
                label = look.pop("label", name.replace("_", " ").capitalize())
                line = rows[look.pop("more", False)].setdefault(label, [])
            self._labels[name] = label.lower()
            self.fields[name] = control = _control(self._types[name], **look)
            line.append(control)
        usual, rare = (form({label: row(*line) for label, line in part.items()}) for part in rows.values())
        self.body = stack(self, usual, spacing=2)
        if rows[True]:
            self.body.addWidget(folded("More", rare))
        self.show_values({name: one.default for name, one in parameters.items() if one.default is not one.empty})
        for name, control in self.fields.items():
            signal = control.native.editingFinished if isinstance(control, LineEdit) else control.changed
            signal.connect(partial(self._edited, name))

    def values(self) -> dict[str, Any]:
        """What the controls hold, by parameter. Raises InputError for text that should be a number."""
        return {name: self.value(name) for name in self.fields}

    def value(self, name: str) -> Any:
        control = self.fields[name]
        if isinstance(control, ComboBox):
            text = control.native.currentText().strip()
            return control.get_choice(text) if control.native.findText(text) >= 0 else text or None
        if isinstance(control, FileEdit):
            text = control.line_edit.value.strip().strip('"')  # Windows puts quotation marks around a copied path
            return Path(text).expanduser() if text else None
        if isinstance(control, LineEdit):
            return _parse(control.value.strip(), self._types[name], self._labels[name])
        shown = round(control.value, _SLIDER_DECIMALS) if isinstance(control, FloatSlider) else control.value
        return self._unrounded.get(name, shown)

    def show_values(self, values: dict[str, Any]) -> None:
        """Fill in the controls that `values` names, without firing `changed`."""
        self.blockSignals(True)
        for name, control in self.fields.items():
            if name not in values:
                continue
            value = values[name]
            if isinstance(control, ComboBox) and value not in control.choices:
                control.native.setEditText(value)
            elif isinstance(control, LineEdit | FileEdit):
                getattr(control, "line_edit", control).value = _text(value)
            else:
                control.value = value
                if isinstance(control, ComboBox):  # replaces typed text, even where the index has not changed
                    control.native.setEditText(control.current_choice)
                elif isinstance(value, float):
                    self._unrounded[name] = value
        self.blockSignals(False)

    def _edited(self, name: str, *_: Any) -> None:
        self._unrounded.pop(name, None)
        self.changed.emit()


def _control(annotation: Any, empty: str = "automatic", editable: bool = False, **options: Any) -> Any:
    kinds, names = get_args(annotation), options.pop("names", {})
    if choices := options.pop("choices", kinds if get_origin(annotation) is Literal else ()):
        control = ComboBox(
            choices=[(empty if one is None else names.get(one, str(one)), one) for one in choices], **options
        )
        narrow(control.native).setEditable(editable)
        control.native.setInsertPolicy(control.native.InsertPolicy.NoInsert)
    elif Path in kinds:
        control = FileEdit(**options)
        control.choose_btn.text = "Browse"
        control.line_edit.native.setPlaceholderText(empty)
    elif type(None) in kinds:
        control = LineEdit(**options)
        control.native.setPlaceholderText(empty)
    else:
        control = create_widget(annotation=annotation, widget_type=options.pop("widget_type", None), options=options)
        if isinstance(control.native, QAbstractSpinBox):
            control.native.setKeyboardTracking(False)
    return control


def _description(target: Any, name: str) -> str:
    entry = re.search(rf"^{name} : .*\n((?: +.*\n?)+)", inspect.getdoc(target) or "", re.MULTILINE)
    return " ".join(entry[1].replace("`", "").split()) if entry else ""


def _parse(text: str, annotation: Any, label: str) -> Any:
    """Numbers are parted by semicolons, spaces or several commas. One comma between two digits is a decimal comma."""
    kinds = [get_origin(kind) or kind for kind in get_args(annotation)]
    if str in kinds or not text:
        return text or None
    parts = re.split(r",?\s+|;\s*", text)
    if len(parts) == 1 and (text.count(",") > 1 or "." in text):
        parts = text.split(",")
    try:
        numbers = tuple(float(part.replace(",", ".")) for part in parts if part)
        if tuple in kinds:
            return numbers or None
        (number,) = numbers
        if float in kinds or number.is_integer():
            return number if float in kinds else int(number)
    except ValueError:
        pass
    wanted = "numbers parted by semicolons" if tuple in kinds else "a number" if float in kinds else "a whole number"
    raise InputError(f"“{text}” will not do for the {label}. Type {wanted}, or leave it empty.")


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(map(_text, value))
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
