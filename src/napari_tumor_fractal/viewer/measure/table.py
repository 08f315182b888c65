"""The table of objects."""

import math
from typing import Any

from qtpy.QtCore import QAbstractTableModel, QModelIndex, QSize, Qt, Signal
from qtpy.QtGui import QColor, QFont
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from ...analysis.analysis import Analysis
from ...analysis.frames import Frame
from ...analysis.measurement import Measurement
from ...analysis.tables import results_of
from ...scaling.estimate import Estimate

_HEADINGS = ("frame", "object", "area", "D", "α_loc", "")
_ROW_HEIGHT = 19  # screen pixels: one line of text, so that the table fits a small screen
_Role = Qt.ItemDataRole


class _Rows(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[Frame, Measurement]] = []
        self.headings = _HEADINGS

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> str | None:
        return (
            self.headings[section] if role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal else None
        )

    def data(self, index: QModelIndex, role: int = _Role.DisplayRole) -> Any:
        frame, result = self.rows[index.row()]
        excluded = frame.is_excluded(result.label)
        if role == _Role.DisplayRole:
            state = "excluded" if excluded else "check" if result.flagged else ""
            size = (
                "" if math.isnan(result.size) else f"{result.size:,.0f}" if result.size > 1e3 else f"{result.size:.4g}"
            )
            estimates = (_cell(result.estimates[name]) for name in ("box_dimension", "alpha_loc"))
            return (str(frame.index), str(result.label or "none"), size, *estimates, state)[index.column()]
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role == _Role.ForegroundRole and index.column() == len(_HEADINGS) - 1 and not excluded:
            return QColor("#e8710a")
        if role == _Role.FontRole and excluded and index.column() < len(_HEADINGS) - 1:
            font = QFont()
            font.setStrikeOut(True)
            return font
        return None


class ObjectTable(QTableView):
    """One row for each object and frame. `chosen` gives the frame and label of a row that the user picks."""

    chosen = Signal(int, int)

    def __init__(self) -> None:
        super().__init__()
        self._model = _Rows()
        self._selecting = False
        self.setModel(self._model)
        self.setToolTip("A value in brackets is not reliable. Pick its row to see why.")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for column, widest in (0, "frame"), (1, "object"), (3, "(1.00)"), (4, "(1.00)"), (5, "excluded"):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest) + 18)
        self.setMinimumHeight(self.sizeHint().height())
        self.selectionModel().currentRowChanged.connect(self._report)

    @property
    def rows(self) -> list[tuple[Frame, Measurement]]:
        return self._model.rows

    def show_analysis(self, analysis: Analysis | None) -> None:
        self._model.beginResetModel()
        frames = analysis.frames if analysis else ()
        self._model.rows = [(frame, result) for frame in frames for result in results_of(frame)]
        unit = analysis.source.unit.replace("pixel", "px") if analysis else ""
        size = "area" if not analysis else f"{unit}³" if "Z" in analysis.source.axes else f"{unit}²"
        self._model.headings = (*_HEADINGS[:2], size, *_HEADINGS[3:])
        self._model.endResetModel()

    def position(self, frame: int, label: int) -> int:
        return next((n for n, (f, result) in enumerate(self.rows) if (f.index, result.label) == (frame, label)), -1)

    def select(self, frame: int, label: int) -> None:
        self._selecting = True
        self.selectRow(self.position(frame, label))
        self._selecting = False
        self.scrollTo(self.currentIndex())

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.scrollTo(self.currentIndex())

    def sizeHint(self) -> QSize:
        return QSize(300, 5 * _ROW_HEIGHT + 6)

    def _report(self, index: QModelIndex) -> None:
        if index.isValid() and not self._selecting:
            frame, result = self.rows[index.row()]
            self.chosen.emit(frame.index, result.label)


def _cell(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "–"
    return f"{estimate.value:.3f}" if estimate.reliable else f"({estimate.value:.2f})"
