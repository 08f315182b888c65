"""A live plot in the viewer's theme."""

import numpy as np
import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import QRectF, QSize, Qt, Signal

from ..report.plots import PALETTE, Plot
from .dock import Dock

_BLUE_WHITE_RED = pg.ColorMap([0, 0.5, 1], [(33, 102, 172), (247, 247, 247), (178, 24, 43)])


class _PlainAxis(pg.AxisItem):
    """Logarithmic ticks at 1, 2 and 5 or at whole decades, which stay legible in a small plot."""

    def updateAutoSIPrefix(self) -> None:
        """Never rescale the numbers: even with prefixes switched off, pyqtgraph can show 0.8 as 800."""

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decades = abs(self.range[1] - self.range[0])
        labelled = range(1, 10) if decades < 0.6 else (1, 2, 5) if decades < 2.2 else (1,)
        return [
            f"{10**value:.4g}".replace("e+0", "e") if round(10 ** (value % 1)) in labelled else "" for value in values
        ]


class PlotView(pg.PlotWidget):
    """Draws a `Plot`. If `draggable`, the user can move the ends of its span, and `span_dragged` gives them."""

    span_dragged = Signal(float, float)

    def __init__(self, dock: Dock, *, draggable: bool = False, height: int = 170) -> None:
        super().__init__(axisItems={side: _PlainAxis(side) for side in ("left", "bottom")}, enableMenu=False)
        self.shown: Plot | None = None
        self._viewer, self._height = dock.viewer, height
        self.setMinimumHeight(height)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().layout.setContentsMargins(1, 1, 6, 6)  # else the axis labels are clipped
        self._legend = self.addLegend(offset=(-1, 1), verSpacing=-8, labelTextSize="8pt")
        self.span = pg.LinearRegionItem(movable=draggable, brush=PALETTE[0] + "22", pen=pg.mkPen(PALETTE[0], width=2))
        self.span.sigRegionChangeFinished.connect(self._report_span)
        self.picture = pg.ImageItem(axisOrder="row-major", colorMap=_BLUE_WHITE_RED, autoDownsample=False)
        if draggable:
            self.setToolTip("Drag the edges of the shaded band to change the range of the fit.")
        dock.listen(self._viewer.events.theme, self._redraw)
        self.draw(None)

    def draw(self, plot: Plot | None) -> None:
        self.shown = plot
        theme = get_theme(self._viewer.theme)
        ink = theme.text.as_hex()
        self.setBackground(theme.background.as_hex())
        item = self.getPlotItem()
        item.clear()
        plot = plot or Plot("", "", "", (), log_x=False, log_y=False)
        item.setTitle(_literal(plot.title) or None, color=ink, size="9pt")
        item.setRange(xRange=(0, 1), yRange=(0, 1))  # the last plot's range could overflow as an exponent
        item.setLogMode(plot.log_x, plot.log_y)
        item.enableAutoRange()
        self._legend.setLabelTextColor(ink)
        for side, label in ("bottom", plot.x_label), ("left", plot.y_label):
            axis = item.getAxis(side)
            axis.setPen(ink)
            axis.setTextPen(ink)
            axis.setLabel(_literal(label), color=ink)
        item.getAxis("left").setTicks([list(plot.heatmap.row_labels.items())] if plot.heatmap else None)
        if heat := plot.heatmap:
            self.picture.setImage(heat.values, levels=(-heat.limit, heat.limit))
            self.picture.setRect(QRectF(heat.x[0], -0.5, heat.x[-1] - heat.x[0], len(heat.y)))
            item.addItem(self.picture)
        item.setAspectLocked(plot.image_axes)
        item.invertY(plot.image_axes)
        rises = False
        for series in plot.series:
            x, y = plot.drawable(series)
            dashes = Qt.PenStyle.DashLine if series.style == "dashed" else Qt.PenStyle.SolidLine
            look = (
                {"pen": None, "symbol": "o", "symbolSize": 5, "symbolPen": None, "symbolBrush": series.color}
                if series.style == "points"
                else {"pen": pg.mkPen(series.color, width=1.5, style=dashes)}
            )
            item.plot(x, y, name=_literal(series.label) or None, antialias=True, **look)
            rises = rises or (len(y) > 1 and y[-1] > y[0])
        self._legend.setOffset((-1, -1) if rises else (-1, 1))  # the corner that the data leave free
        if plot.span and np.isfinite(plot.span).all():
            self.span.blockSignals(True)
            self.span.setRegion(np.log10(plot.span) if plot.log_x else plot.span)
            self.span.blockSignals(False)
            item.addItem(self.span, ignoreBounds=True)

    def sizeHint(self) -> QSize:
        return QSize(300, self._height)

    def _redraw(self) -> None:
        self.draw(self.shown)

    def _report_span(self) -> None:
        ends = np.array(self.span.getRegion())
        self.span_dragged.emit(*(10**ends if self.shown and self.shown.log_x else ends))


def _literal(text: str) -> str:
    """pyqtgraph reads labels as HTML."""
    return text.replace("&", "&amp;").replace("<", "&lt;")
