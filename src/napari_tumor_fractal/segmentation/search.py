"""Looking for objects in one image: everywhere, in a box or at a click."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import lesion
from .anatomy import is_anatomical
from .artefacts import within_margins, without_overlays
from .field_of_view import FieldOfView, field_of_view
from .method_choice import detect, find
from .objects import border, filled, label_by_size
from .picking import Click, Window, at_click, clipped, fits_box, in_box, whole
from .prepared_image import Detection, PreparedImage
from .settings import SegmentationSettings

MIN_SIDE = 6
_WIDE_MARGIN = 0.03  # of the image's side


@dataclass(frozen=True, eq=False)
class Scene:
    """Finite (Y, X, C) `pixels`, the mask of those that were `known` (None for all), and the user's box or click."""

    pixels: np.ndarray
    known: np.ndarray | None = None
    box: Window | None = None
    click: Click = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels.shape[:2]

    @cached_property
    def view(self) -> Window:
        """The part within any blank margins."""
        return within_margins(self.pixels)

    @cached_property
    def image(self) -> PreparedImage:
        """The `view`, without scale bars and text."""
        return without_overlays(self.prepared(self.view))

    @cached_property
    def field(self) -> FieldOfView | None:
        return field_of_view(self.image)

    def prepared(self, window: Window) -> PreparedImage:
        return PreparedImage.of(self.pixels[window], None if self.known is None else self.known[window])


def search(scene: Scene, settings: SegmentationSettings) -> tuple[str, Detection | None, PreparedImage]:
    """Search the whole view. If that misses the object meant, search the box, or ever closer round the click.

    Returns the method, what it found in the shape of the scene, and the view with its field of view.
    """
    image, box, click = scene.image, scene.box, scene.click
    picked = box is not None or click is not None
    if settings.method == "lesion" or (picked and settings.is_automatic and is_anatomical(image)):
        return "lesion", _lesion(scene, settings), image
    method, detection = settings.method, None
    if np.count_nonzero(image.valid) >= MIN_SIDE**2:
        method, detection, field = find(image, settings)
        detection = placed(detection, scene.view, scene.shape)
        if not picked or (detection is not None and _holds_pick(scene, detection)):
            return method, detection, field
    if box is not None:
        method, detection = _detect_in(scene, box, settings, boxed=True)
        return method, _lesion(scene, settings) if method == "lesion" else detection, image
    if click is None:
        return method, None, image
    methods = ("dark", "bright", "texture") if settings.method == "auto" else (settings.method,)
    for half in max(scene.shape) // 2 ** np.arange(6):
        closer = clipped(np.r_[np.subtract(click, half), np.add(click, half)], scene.shape)
        for name in methods if half >= 16 and settings.threshold is None else ():
            method, detection = _detect_in(scene, closer, settings.updated(method=name))
            if detection is not None:
                body = at_click(_objects(detection), click)
                if body.any() and not border(body[closer]).any():
                    return method, detection, image
    return method, None, image


def placed(detection: Detection | None, window: Window, shape: tuple[int, ...]) -> Detection | None:
    """Return what was found in a window, in the shape of the whole image."""
    if detection is None or detection.mask.shape == shape:
        return detection
    return _padded(detection, _margins(window, shape), "constant")


def across_margins(detection: Detection, view: Window) -> Detection:
    """Continue objects that reach a blank margin straight to the border, so that the margin is not their outline."""
    shape = detection.mask.shape
    if view == whole(shape):
        return detection
    widths = _margins(view, shape)
    detection = _padded(detection, widths, "edge", view)
    mask = detection.mask
    crossed = np.array([[mask[0].any(), mask[-1].any()], [mask[:, 0].any(), mask[:, -1].any()]])
    if (crossed * widths > _WIDE_MARGIN * np.array(shape)[:, None] + 1).any():
        return detection.noting("An outline was continued straight across a wide blank margin. Crop the margin off.")
    return detection


def _lesion(scene: Scene, settings: SegmentationSettings) -> Detection | None:
    grey = scene.pixels.mean(axis=2, dtype=np.float32)
    grey /= float(np.ptp(grey)) / 1000 or 1.0
    if scene.box is not None or scene.click is None:
        return lesion.outline(grey, scene.box or whole(scene.shape), settings)
    box = lesion.box_at_click(grey, scene.click)
    found = box and lesion.outline(grey, box, settings)
    return found and found.noting("A click finds only the part of a lesion that is like that spot. A box is surer.")


def _objects(detection: Detection) -> np.ndarray:
    return label_by_size(filled(detection.mask)) if detection.labels is None else detection.labels


def _holds_pick(scene: Scene, detection: Detection) -> bool:
    if scene.box is not None:
        return fits_box(in_box(_objects(detection), scene.box), scene.box)
    return scene.click is not None and bool(at_click(_objects(detection), scene.click).any())


def _detect_in(
    scene: Scene, window: Window, settings: SegmentationSettings, boxed: bool = False
) -> tuple[str, Detection | None]:
    image = scene.prepared(window)
    if np.count_nonzero(image.valid) < MIN_SIDE**2:
        return settings.method, None
    method, detection = detect(image, settings, in_box=True) if boxed else find(without_overlays(image), settings)[:2]
    return method, placed(detection, window, scene.shape)


def _margins(window: Window, shape: tuple[int, ...]) -> np.ndarray:
    return np.array([(axis.start, side - axis.stop) for axis, side in zip(window, shape, strict=True)])


def _padded(detection: Detection, widths: np.ndarray, mode: Any, window: Any = ...) -> Detection:
    labels = None if detection.labels is None else np.pad(detection.labels[window], widths, mode)
    return replace(detection, mask=np.pad(detection.mask[window], widths, mode), labels=labels)
