"""Draw attractors, build them by collage, and fit them to an object."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QCheckBox, QInputDialog

from ...errors import InputError
from ...ifs import PRESETS, fit_ifs, load_ifs, preset, save_ifs
from ...ifs.codes import fractint_names
from ...ifs.system import FORMAT, IFS
from ...ifs.target import TargetPoints
from ...progress import Progress
from ..controls import ask_open_path, ask_save_path, button, combo, folded, form, row
from ..dock import Dock
from ..layers import Placement
from .display import Display
from .editor import ROLE, MapShapes, MapTable
from .panels import FitSettings, StyleSettings, TargetChoice
from .placed_ifs import METADATA, PlacedIFS

_FILTERS = "JSON (*.json);;CSV (*.csv);;Fractint (*.ifs)"
_ROLES = ("maps", "collage")
_UNDO_STEPS = 50


class AttractorWidget(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.model: PlacedIFS | None = None
        self._history: list[PlacedIFS] = []
        self._dragging = self._has_draft = False
        self.display = Display(self.viewer)
        self.choice, self.fitting, self.look = TargetChoice(self), FitSettings(), StyleSettings(self)
        self.presets = combo("Draw a classic set over the object.", {"Presets…": None} | {n: n for n in PRESETS})
        self.on_image = QCheckBox("Edit the maps on the image")
        self.on_image.setToolTip(
            "Drag a frame to move its map; its handles turn and resize it. A new rectangle adds one."
        )
        self.table, self.shapes = MapTable(), MapShapes(self, self.viewer, lambda: self.display.drawing.busy)
        self._lay_out()

        self.presets.activated.connect(self._use_preset)
        self.look.changed.connect(self._redraw)
        self.on_image.toggled.connect(self._toggle_editor)
        self.table.edited.connect(self._table_edited)
        self.shapes.edited.connect(self._shapes_edited)
        self.listen(self.viewer.layers.events.removed, self._layer_removed)

    def _lay_out(self) -> None:
        look, fitting = self.look, self.fitting
        parts = [
            self.choice.objects,
            row(
                self.presets,
                button("Load…", "Read a JSON, CSV or Fractint code.", self.load),
                button("Save…", "Write the code as JSON, CSV or Fractint.", self.save),
                button("Resume", "Go on editing the attractor layer that is selected.", self.resume),
            ),
            row(
                fitting.n_maps,
                button("Fit", "Search for maps whose attractor matches the object.", self.fit),
                button("Refine", "Adjust the present maps to the object.", lambda: self.fit(refine=True)),
                button("Place", "Put the present attractor over the object chosen now.", self.place),
            ),
            self.tasks,
            form({"Show as": look.kind, "Iterations": row(look.iterations, look.stop)}),
            self.display,
            self.on_image,
            self.table,
            row(
                button("Add map", "Add a small copy in the middle.", lambda: self._edit(PlacedIFS.with_new_map)),
                button("Remove", "Remove the selected map.", lambda: self._edit_selected(PlacedIFS.without_map)),
                button(
                    "Mirror", "Turn the selected map over.", lambda: self._edit_selected(PlacedIFS.with_map_mirrored)
                ),
                button("Undo", "Go back to the code before the last change.", self.undo),
            ),
            folded(
                "Advanced",
                form({"Other target": self.choice.other, "Match": self.choice.part, "Maps": fitting.kind}),
                form({"Search": fitting.effort, "Points": look.n_points, "Seed": look.seed}),
            ),
        ]
        for part in parts:
            self.body.addWidget(part, stretch=int(part is self.table))

    def show_code(self, code: IFS) -> None:
        """Draw a code over the chosen object, or on its own if there is none."""
        self._start(lambda target, plane, _: PlacedIFS.over(code, target, plane))

    def place(self) -> None:
        with self.tasks.reporting():
            self.show_code(self._present().code)

    def fit(self, refine: bool = False) -> None:
        with self.tasks.reporting():
            settings = self.fitting
            n_maps, start = settings.n_maps.value(), self._present().in_pixels if refine else None
            options = {"kind": settings.kind.currentData(), "effort": settings.effort.currentData()}
            options["seed"] = self.look.seed.value()

            def search(target: TargetPoints | None, plane: Placement, progress: Progress) -> PlacedIFS:
                found = fit_ifs(target, n_maps, start=start, progress=progress, **options)
                return PlacedIFS.as_it_is(found.ifs, target, plane)

            self._start(search, needs_target=True)

    def load(self, path: Path | None = None) -> None:
        with self.tasks.reporting():
            if (path := path or ask_open_path(self, "IFS codes (*.json *.csv *.tsv *.txt *.ifs)")) is None:
                return
            names = fractint_names(path) if path.suffix.lower() == ".ifs" else []
            name, agreed = None, True
            if len(names) > 1:
                name, agreed = QInputDialog.getItem(self, "Load", f"Which code of {path.name}?", names, 0, False)
            if agreed:
                self.show_code(load_ifs(path, name))

    def save(self, path: Path | None = None) -> None:
        with self.tasks.reporting():
            code = self._present().code
            if path := path or ask_save_path(self, code.name or "code", _FILTERS):
                save_ifs(code, path)
                self.tasks.say(f"Saved {path.name}.")

    def resume(self) -> None:
        """Take up the selected attractor layer, or else the newest."""
        with self.tasks.reporting():
            layers = [*self.viewer.layers.selection, *reversed(self.viewer.layers)]
            layer = next((one for one in layers if _holds_code(one)), None)
            if layer is None:
                raise InputError("No layer holds an IFS code. Open a saved analysis that has one, or load a code.")
            saved, kind = layer.metadata[METADATA], type(layer).__name__.lower()
            maps, collage = (next((one for one in layers if one.metadata.get(ROLE) == role), None) for role in _ROLES)
            self.display.adopt(kind, layer, collage)
            self.shapes.output.adopt(maps)
            with QSignalBlocker(self.look), QSignalBlocker(self.on_image):
                self.look.kind.setCurrentIndex(max(self.look.kind.findData(kind), 0))
                self.on_image.setChecked(maps is not None)
            self._start(lambda target, plane, _: PlacedIFS.from_dict(saved, target, plane))

    def undo(self) -> None:
        """Drop an edit that was refused, or else the last change."""
        with self.tasks.reporting():
            self.tasks.say("")
            self._show(
                self._history.pop() if self._history and not self._has_draft else self._present(), remember=False
            )

    def release(self) -> None:
        self.shapes.release()
        super().release()

    def _present(self) -> PlacedIFS:
        if self.model is None:
            raise InputError("There is no code yet. Choose a preset, load a code, or press Fit.")
        return self.model

    def _use_preset(self) -> None:
        if name := self.presets.currentData():
            self.presets.setCurrentIndex(0)
            self.show_code(preset(name))

    def _start(
        self, make: Callable[[TargetPoints | None, Placement, Progress], PlacedIFS], needs_target: bool = False
    ) -> None:
        """Load the chosen object, make a model for it, and show that."""
        load, plane = self.choice.pick()

        def work(progress: Progress) -> tuple[PlacedIFS, str]:
            try:
                target, remark = load(), ""
            except InputError as error:
                if needs_target:
                    raise
                target, remark = None, str(error)
            return make(target, plane, progress), remark

        def done(result: tuple[PlacedIFS, str]) -> None:
            self.tasks.say(result[1])
            self._show(result[0])

        self.tasks.run(work, done)

    def _show(self, model: PlacedIFS, *, remember: bool = True, table: bool = True, shapes: bool = True) -> None:
        if remember and self.model not in (None, model):
            self._history = [*self._history, self._present()][-_UNDO_STEPS:]
        self.model, self._has_draft = model, False
        self._dragging &= not shapes
        if table:
            self.table.show_model(model)
        if shapes and self.on_image.isChecked():
            self.shapes.show_model(model)
        self.on_image.setEnabled(model.code.ndim == 2)
        self._redraw()

    def _edit(self, change: Callable[[PlacedIFS], PlacedIFS], *, table: bool = True) -> None:
        with self.tasks.reporting():
            self.tasks.say("")
            self._show(change(self._present()), table=table)

    def _edit_selected(self, change: Callable[[PlacedIFS, int], PlacedIFS]) -> None:
        index = self.table.currentRow() if self.shapes.selected is None else self.shapes.selected
        if self.model is not None and not 0 <= index < len(self.model.code):
            self.tasks.say("Select a map first, in the table or on the image.", problem=True)
        else:
            self._edit(lambda model: change(model, index))

    def _table_edited(self) -> None:
        self._has_draft = True
        self._edit(self.table.read, table=False)

    def _shapes_edited(self, finished: bool) -> None:
        with self.tasks.reporting():
            self._has_draft = True
            model = self.shapes.read(self._present(), finished)
            self._has_draft = False
            if model is not self.model or (finished and self._dragging):
                self.tasks.say("")
                remember, self._dragging = not self._dragging, not finished
                self._show(model, remember=remember, shapes=finished)

    def _toggle_editor(self, on: bool) -> None:
        if not on:
            self.shapes.remove()
            self._redraw()
        elif self.model is not None:
            self._edit(lambda model: model)
        elif not self.tasks.busy:  # else a code is on its way
            self.show_code(preset(PRESETS[0]))

    def _layer_removed(self, event: Any) -> None:
        if event.value.metadata.get(ROLE) == "maps" and self.shapes.output.layer is None and self.on_image.isEnabled():
            self.shapes.release()
            with QSignalBlocker(self.on_image):
                self.on_image.setChecked(False)

    def _redraw(self) -> None:
        if self.model is not None:
            self.display.draw(self.model, self.look.style, collage=self.on_image.isChecked(), live=self._dragging)


def _holds_code(layer: Any) -> bool:
    saved = layer.metadata.get(METADATA)
    return isinstance(saved, dict) and saved.get("format") == FORMAT
