"""A model's layers and numbers, kept up to date."""

import math
from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QWidget

from ...ifs.fit import IFSFit, compare
from ...ifs.system import IFS
from ...progress import Progress
from ...scaling.estimate import Estimate
from ..controls import paragraph, stack
from ..layers import Output
from ..tasks import TaskBar
from .drawing import LayerContent, Style, draw_attractor, draw_collage
from .editor import ROLE
from .placed_ifs import METADATA, PlacedIFS

_LIVE_CELLS = 200  # across the grid of the distances shown during a drag
_LIVE_POINTS = 6000  # few enough to redraw during a drag
_OPACITY = {"image": 0.7}
_OPACITY_UNDER_COLLAGE = 0.15


class Display(QWidget):
    """Quick numbers come with each drawing. Exact ones follow from a thread of their own, so a drag is not held up."""

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self._attractors = {kind: Output(viewer, kind, "IFS attractor") for kind in ("points", "shapes", "image")}
        self._collage = Output(viewer, "points", "IFS collage")
        self._measured: PlacedIFS | None = None
        self._turned_to_3d = False
        self.drawing, self.measuring = TaskBar(), TaskBar()
        self.results = paragraph("Choose a preset, load a code, or fit one to the object.")
        stack(self, self.drawing, self.results, self.measuring, spacing=2)

    def adopt(self, kind: str, attractor: Any, collage: Any) -> None:
        for name, output in self._attractors.items():
            output.adopt(attractor if name == kind else None)
        self._collage.adopt(collage)

    def draw(self, model: PlacedIFS, style: Style, *, collage: bool, live: bool) -> None:
        target = model.target
        if live:
            style = replace(style, n_points=min(style.n_points, _LIVE_POINTS))
        if self._measured is not model:
            self._measured = None

        def sketch(progress: Progress) -> tuple[LayerContent, LayerContent | None, IFSFit | None]:
            return (
                draw_attractor(model, style, progress),
                draw_collage(model, target) if target and collage else None,
                compare(model.in_pixels, target, _LIVE_CELLS, progress) if target and not self._measured else None,
            )

        def sketched(result: tuple[LayerContent, LayerContent | None, IFSFit | None]) -> None:
            self._put(model, *result[:2])
            if self._measured is None:
                self.results.setText(summary(model.code, result[2], None))

        def measure(progress: Progress) -> tuple[IFSFit | None, Estimate]:
            agreement = compare(model.in_pixels, target, progress=progress) if target else None
            return agreement, model.code.box_dimension(progress=progress)

        def measured(result: tuple[IFSFit | None, Estimate]) -> None:
            self._measured = model
            self.results.setText(summary(model.code, *result))

        self.drawing.run(sketch, sketched)
        if live:
            self.measuring.cancel()
        elif self._measured is None:
            self.measuring.run(measure, measured)

    def _put(self, model: PlacedIFS, attractor: LayerContent, collage: LayerContent | None) -> None:
        for kind, output in self._attractors.items():
            if kind != attractor.kind:
                output.remove()
        output = self._attractors[attractor.kind]
        is_new = output.layer is None
        layer = output.show(
            attractor.data, attractor.place, metadata={METADATA: model.to_dict()}, **attractor.properties
        )
        if is_new or (collage is None) != (self._collage.layer is None):
            layer.opacity = _OPACITY_UNDER_COLLAGE if collage else _OPACITY.get(attractor.kind, 1.0)
        if collage is None:
            self._collage.remove()
        else:
            self._collage.show(collage.data, collage.place, metadata={ROLE: "collage"}, **collage.properties)
        if (model.code.ndim > 2) != self._turned_to_3d:
            self._turned_to_3d = not self._turned_to_3d
            self._viewer.dims.ndisplay = 2 + self._turned_to_3d


def summary(code: IFS, agreement: IFSFit | None, measured: Estimate | None) -> str:
    """`measured` is None while the exact numbers are being worked out."""
    theory = code.similarity_dimension()
    lines = [
        f"{code.name or 'Code'}: {len(code)} maps, contractivity {code.contractivity:.3f}",
        f"Similarity dimension: {'none' if math.isnan(theory) else f'{theory:.4f}'}",
        f"Measured box dimension: {measured or '…'}",
    ]
    if agreement is not None:
        about, unit = "" if measured else "≈ ", agreement.unit
        overlap = "" if math.isnan(agreement.iou) else f", IoU {about}{agreement.iou:.3f}"
        lines += [
            f"Attractor to object: {about}{agreement.hausdorff:.3g} {unit}{overlap}",
            f"Collage to object: {about}{agreement.collage_distance:.3g} {unit}, "
            f"bound {agreement.collage_bound:.3g} {unit}",
        ]
    caveat = ("Both dimensions are the model's, not the object's.",) if agreement else ()
    return "\n".join([*lines, " ".join(caveat + theory.notes + code.notes)])
