"""Many files at once, into tables and a report."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, FileEdit, LineEdit, SpinBox
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices

from ...errors import InputError
from ...study.batch import Batch, analyze_batch
from ..controls import button, combo, folded, form, paragraph, row
from ..dock import Dock

_MOST_LINES = 8


class BatchWidget(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.result: Batch | None = None
        self.inputs = _path_field(
            "A folder, searched with its subfolders; a file; or a pattern such as plate/*.tif.",
            "folder or pattern",
            "d",
        )
        self.out = _path_field(
            "The folder for the tables, the contours and the report.", "“results”, in the inputs", "d"
        )
        self.settings = _path_field("A settings file saved from Measure.", "defaults", "r", "Settings (*.json)")
        self.sheet = _path_field(
            "A CSV table with the columns file, condition, replicate, time and pixel size.",
            "none",
            "r",
            "Tables (*.csv *.tsv *.txt)",
        )
        self.folders = combo(
            "By their names: files that count time (t1, frame_2, 24h, day3 or a bare number) are frames of a series.",
            {"told by their names": "auto", "frames of a series": "series", "separate images": "images"},
        )
        self.workers = SpinBox(max=os.cpu_count() or 1, tooltip="How many inputs run at once. Fewer need less memory.")
        self.workers.native.setSpecialValueText("all cores")
        self.scheduler = LineEdit(
            tooltip="A Dask scheduler, as in tcp://host:8786. Its workers must see the same files."
        )
        self.scheduler.native.setPlaceholderText("this computer")
        self.overwrite = CheckBox(
            text="Overwrite other results",
            tooltip="Replace the results that other inputs or settings left in the folder.",
        )
        self.run_button = button("Run", "Analyse everything. After a stop, this goes on where it left off.", self.run)
        self.report_button = button("Open report", "Show report.html in your browser.", lambda: self._show(False))
        self.folder_button = button("Open folder", "Show the tables and contours.", lambda: self._show(True))
        self.details = paragraph()

        fields = {
            "Inputs": self.inputs,
            "Files are": self.folders,
            "Settings": self.settings,
            "Sample sheet": self.sheet,
            "Results": self.out,
            "": self.overwrite,
        }
        self._opening = row(self.report_button, self.folder_button)
        self._opening.setEnabled(False)
        advanced = folded("Advanced", form({"Workers": self.workers, "Dask scheduler": self.scheduler}))
        for widget in form(fields), advanced, self.run_button, self.tasks, self._opening, self.details:
            self.body.addWidget(widget)
        self.body.addStretch()

    def run(self) -> None:
        if self.tasks.busy:
            return
        with self.tasks.reporting():
            inputs, sheet = _chosen(self.inputs), _chosen(self.sheet)
            origin = inputs or sheet
            if origin is None:
                raise InputError("Choose a folder of images, or a sample sheet that lists them.")
            work = partial(
                analyze_batch,
                [inputs] if inputs else [],
                _chosen(self.out) or _results_beside(origin),
                settings=_chosen(self.settings),
                sheet=sheet,
                folders=self.folders.currentData(),
                workers=self.workers.value or None,
                scheduler=self.scheduler.value.strip() or None,
                overwrite=self.overwrite.value,
            )
            # Leave to overwrite holds for one run.
            self.overwrite.value = False
            self._opening.setEnabled(False)
            self.details.clear()
            self.tasks.run(lambda progress: work(progress=progress), self._finished)

    def _finished(self, batch: Batch) -> None:
        self.result = batch
        self._opening.setEnabled(True)
        flagged = int(batch.table["flagged"].sum()) if len(batch.table) else 0
        self.tasks.say(
            f"Inputs done: {batch.table['source'].nunique()}. Failed: {len(batch.failures)}. "
            f"Flagged results: {flagged} of {len(batch.table)}.",
            problem=bool(batch.failures),
        )
        lines = [why if name in why else f"{name}: {why}" for name, why in batch.failures.items()] + list(batch.notes)
        more = ["The report has the rest."] * (len(lines) > _MOST_LINES)
        self.details.setText("\n\n".join([f"Saved in {batch.report.parent}", *lines[:_MOST_LINES], *more]))

    def _show(self, folder: bool) -> None:
        if self.result:
            path = self.result.report.parent if folder else self.result.report
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
                self.tasks.say(f"No program was found to open {path}.", problem=True)


def _path_field(tooltip: str, placeholder: str, mode: str, types: str | None = None) -> Any:
    field = FileEdit(mode=mode, filter=types, tooltip=tooltip)
    field.choose_btn.text = "Browse"
    field.line_edit.native.setPlaceholderText(placeholder)
    return field


def _chosen(field: Any) -> Path | None:
    # Windows puts quotation marks around a copied path.
    text = field.line_edit.value.strip().strip('"')
    return Path(text).expanduser() if text else None


def _results_beside(path: Path) -> Path:
    if not (path.exists() or set(str(path)) & set("*?[")):
        raise InputError(f"{path} was not found. Check the path.")
    folders = (folder for folder in (path, *path.parents) if folder.is_dir() and folder.suffix != ".zarr")
    return next(folders, Path()) / "results"
