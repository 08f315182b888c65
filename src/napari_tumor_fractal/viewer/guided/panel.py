"""The panel that guides the segmentation."""

from collections.abc import Callable
from typing import Any

from napari.layers import Image, Layer
from qtpy.QtWidgets import QCheckBox, QWidget

from ...errors import InputError
from ...io.source import Source
from ...segmentation.classifier import BACKGROUND, TUMOUR, PixelClassifier
from ...segmentation.segment import Segmentation, segment_in_detail
from ...segmentation.settings import SegmentationSettings
from ..controls import button, form, row, stack
from ..dock import Dock
from ..forms import Form
from ..layers import Output, is_open, slider_index
from ..tasks import TaskBar, deferred
from .marker import Marker
from .settings_form import LOOKS
from .strokes import Strokes, plane, train

_PREVIEW_COLOURS = {0: "transparent", 1: "#e8710a", None: "#ffd23f"}  # never the blue of background strokes
_PAUSE_MS = 30  # a dragged slider sends many changes


class GuidedPanel(QWidget):
    """`current` gives the layer, source and frame number being measured, or raises InputError."""

    def __init__(self, dock: Dock, current: Callable[[], tuple[Layer, Source, int]]) -> None:
        super().__init__()
        self._viewer, self._current = dock.viewer, current
        self._classifier: PixelClassifier | None = None
        self._previewed: object = None
        self._output = Output(dock.viewer, "labels", "Preview")
        self._timer = deferred(self, self._update_preview)
        self.form, self.tasks, self.training = Form(SegmentationSettings, LOOKS), TaskBar(), TaskBar()
        self.marker, self.strokes = Marker(dock, self._show_pick), Strokes(dock.viewer)

        self.preview = QCheckBox("Preview this frame")
        self.preview.setToolTip("Outline the present frame whenever a setting changes. Nothing is measured.")
        self.buttons = {
            "point": button("Click", "Click on the one object to measure.", lambda: self._ask("point")),
            "box": button(
                "Box", "Drag a box, a little wider than the one object to measure.", lambda: self._ask("box")
            ),
            "all": button("All objects", "Forget the click or the box.", self._clear_pick),
            "tumour": button("Tumour", "Paint a few strokes on the tumour.", lambda: self._paint(TUMOUR)),
            "background": button(
                "Background", "Paint strokes on all that is not tumour.", lambda: self._paint(BACKGROUND)
            ),
            "train": button("Train", "Learn from the strokes on all frames. Add strokes where it errs.", self.train),
        }
        self.use_classifier = QCheckBox("Use the classifier")
        self.use_classifier.setToolTip("It takes the place of the method, for every frame and for other images.")
        self.use_classifier.setEnabled(False)
        buttons = list(self.buttons.values())
        guides = form({"Pick": row(*buttons[:3]), "Strokes": row(*buttons[3:])})
        stack(self, self.form, guides, row(self.preview, self.use_classifier), self.training, self.tasks)

        self.form.changed.connect(self.refresh)
        self.preview.toggled.connect(self._toggle_preview)
        self.use_classifier.toggled.connect(self._toggle_classifier)

    def choices(self) -> dict[str, Any]:
        """Fields of Settings."""
        if (image := self._image_if_any()) is not None:
            self.marker.follow(image)
        return {
            "segmentation": SegmentationSettings(**self.form.values()),
            "box": self.marker.box,
            "point": self.marker.point,
            "classifier": self._classifier if self.use_classifier.isChecked() else None,
        }

    def set_choices(
        self,
        segmentation: SegmentationSettings,
        box: tuple[float, ...] | None,
        point: tuple[float, ...] | None,
        classifier: PixelClassifier | None,
    ) -> None:
        self.form.show_values(vars(segmentation))
        self.marker.set(point, box, self._image_if_any())
        self._classifier = classifier or self._classifier
        self.use_classifier.setEnabled(self._classifier is not None)
        self.use_classifier.setChecked(classifier is not None)
        self.refresh()

    def refresh(self) -> None:
        """Follow a change of input, frame or setting."""
        self._timer.start(_PAUSE_MS)

    def train(self) -> None:
        with self.training.reporting():
            image, source = self._input()
            layer = self.strokes.of(image)
            if layer is None:
                raise InputError("There are no strokes yet. Press Tumour and paint on it, then Background.")
            marks = layer.data
            self.training.run(lambda progress: train(marks, source, progress), self._take_classifier)

    def _input(self) -> tuple[Layer, Source]:
        layer, source, _ = self._current()
        if not isinstance(layer, Image):
            raise InputError(f"{layer.name} is measured as it is. Choose an Image layer to segment.")
        return layer, source

    def _image_if_any(self) -> Layer | None:
        try:
            return self._input()[0]
        except InputError:
            return None

    def _ask(self, kind: str) -> None:
        with self.tasks.reporting():
            self.marker.ask(kind, self._input()[0])
            self.tasks.cancel()
            self.tasks.say("Click on the object." if kind == "point" else "Drag a box round the object.")

    def _clear_pick(self) -> None:
        self.marker.set(None, None, self._image_if_any())
        self.tasks.say("")
        self.refresh()

    def _show_pick(self) -> None:
        if self.marker.point or self.marker.box:
            self.preview.setChecked(True)
        self.refresh()

    def _paint(self, label: int) -> None:
        with self.training.reporting():
            self.strokes.paint(self._input()[0], label)
            self.training.say("")

    def _take_classifier(self, classifier: PixelClassifier) -> None:
        self._classifier = classifier
        self.use_classifier.setEnabled(True)
        self.use_classifier.setChecked(True)
        self.preview.setChecked(True)
        self.training.say(f"Trained: it gets {classifier.accuracy:.0%} of the strokes right.")
        self.refresh()

    def _toggle_classifier(self, used: bool) -> None:
        for name in "method", "region", "channel", "threshold":
            self.form.fields[name].enabled = not used
        self.refresh()

    def _toggle_preview(self, shown: bool) -> None:
        self._hide_preview()
        self.tasks.say("")
        self.refresh()

    def _hide_preview(self) -> None:
        self.tasks.cancel()
        self._output.remove()
        self._previewed = None

    def _update_preview(self) -> None:
        image = self._image_if_any()
        if image is not None:
            self.marker.follow(image)
            self.strokes.of(image)
        if not self.preview.isChecked():
            return
        with self.tasks.reporting():
            try:
                (image, source), choices = self._input(), self.choices()
            except InputError:
                self._hide_preview()
                raise
            index = slider_index(self._viewer, image)
            if self._previewed != (wanted := (image.unique_id, source, index, choices)):
                self._previewed = wanted
                arguments = {("settings" if name == "segmentation" else name): value for name, value in choices.items()}
                self.tasks.run(
                    lambda progress: _attempt(source, index, arguments), lambda found: self._show_preview(found, image)
                )

    def _show_preview(self, found: Segmentation | InputError, image: Layer) -> None:
        if isinstance(found, InputError):
            self._output.remove()
            raise found
        if not is_open(self._viewer, image):
            return
        layer = self._output.show(found.labels, image, ndim=2, opacity=0.4, colormap=_PREVIEW_COLOURS)
        layer.editable = False
        count = int(found.labels.max())
        summary = f"{count} object{'s' * (count != 1)} ({found.method}), with detail down to {found.resolution:.3g} px."
        self.tasks.say(" ".join([summary] * (count > 0) + list(found.notes)), problem=bool(found.notes))


def _attempt(source: Source, index: tuple[int, ...], arguments: dict[str, Any]) -> Segmentation | InputError:
    """Segment one plane. An InputError is returned, not raised, so that the caller can remove the stale preview."""
    try:
        return segment_in_detail(plane(source, index), **arguments)
    except InputError as error:
        return error
