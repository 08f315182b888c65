"""Many files at once, into tables and a report."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices

from ...errors import InputError
from ...study.batch import Batch, analyze_batch
from ..controls import button, paragraph, row
from ..dock import Dock
from ..forms import Form

_MAX_LINES = 8  # failures and notes shown in the dock, so that it fits a small screen
_LOOKS: dict[str, dict[str, Any]] = {
    "inputs": {"mode": "d", "empty": "folder or pattern"},
    "folders": {
        "label": "Files are",
        "names": {"auto": "told by their names", "series": "frames of a series", "images": "separate images"},
    },
    "settings": {"filter": "Settings (*.json)", "empty": "defaults"},
    "sheet": {"label": "Sample sheet", "filter": "Tables (*.csv *.tsv *.txt)", "empty": "none"},
    "out": {"label": "Results", "mode": "d", "empty": "“results”, in the inputs"},
    "overwrite": {"label": "", "text": "Overwrite other results"},
    "workers": {"more": True, "empty": "all cores"},
    "scheduler": {"more": True, "label": "Dask scheduler", "empty": "this computer"},
}


class BatchWidget(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.result: Batch | None = None
        self.form = Form(analyze_batch, _LOOKS, skip=["progress"])
        self.run_button = button("Run", "Analyse everything. After a stop, this goes on where it left off.", self.run)
        self.report_button = button("Open report", "Show report.html in your browser.", lambda: self._show(False))
        self.folder_button = button("Open folder", "Show the tables and contours.", lambda: self._show(True))
        self.details = paragraph()

        self._opening = row(self.report_button, self.folder_button)
        self._opening.setEnabled(False)
        for widget in self.form, self.run_button, self.tasks, self._opening, self.details:
            self.body.addWidget(widget)
        self.body.addStretch()

    def run(self) -> None:
        if self.tasks.busy:
            return
        with self.tasks.reporting():
            given = self.form.values()
            origin = given["inputs"] or given["sheet"]
            if origin is None:
                raise InputError("Choose a folder of images, or a sample sheet that lists them.")
            given |= {"inputs": given["inputs"] or [], "out": given["out"] or _results_beside(origin)}
            self.form.show_values({"overwrite": False})  # permission to overwrite holds for one run
            self._opening.setEnabled(False)
            self.details.clear()
            self.tasks.run(lambda progress: analyze_batch(**given, progress=progress), self._finished)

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
        more = ["The report has the rest."] * (len(lines) > _MAX_LINES)
        self.details.setText("\n\n".join([f"Saved in {batch.report.parent}", *lines[:_MAX_LINES], *more]))

    def _show(self, folder: bool) -> None:
        if self.result:
            path = self.result.report.parent if folder else self.result.report
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
                self.tasks.say(f"No program was found to open {path}.", problem=True)


def _results_beside(path: Path) -> Path:
    if not (path.exists() or set(str(path)) & set("*?[")):
        raise InputError(f"{path} was not found. Check the path.")
    folders = (folder for folder in (path, *path.parents) if folder.is_dir() and folder.suffix != ".zarr")
    return next(folders, Path()) / "results"
