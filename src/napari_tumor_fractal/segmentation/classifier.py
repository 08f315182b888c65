"""A pixel classifier trained from a few strokes."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from .illumination import light_from_background, light_from_slopes
from .prepared_image import Detection, PreparedImage, as_pixels, blur, enlarge, fill_missing, resolution_after, shrink
from .settings import SegmentationSettings

TUMOUR, BACKGROUND = 1, 2
_VERSION = 1
_WORKING_SIDE = 1024
_SCALES = (0.7, 1.5, 3.0, 6.0, 12.0)
_BANDS = ((0.0, 1.0), (1.0, 2.5), (2.5, 6.0))
_SAMPLES = 2000
_MIN_STROKE = 5
_LIGHT_JITTER = 0.04  # of the background's brightness
_GOOD_FIT = 0.985
Layers = tuple[tuple[np.ndarray, np.ndarray], ...]


@dataclass(frozen=True)
class _Normalisation:
    """How images are put on one scale of brightness, whatever the lamp and the size of the tumour.

    They are reduced by `step`. The background is the grey at `percentile`. Brightness is relative to the background,
    or to `unit` if the background is dark.
    """

    step: int
    percentile: float
    unit: float | None

    def planes(self, pixels: np.ndarray) -> list[np.ndarray]:
        planes = []
        for channel in range(pixels.shape[2]):
            image = PreparedImage.of(pixels[..., channel : channel + 1])
            background = self._background(image)
            unit = max(float(background.mean()), 1.0) if self.unit is None else self.unit * image.gain
            planes.append(shrink((image.grey - image.enlarge(background)) / unit, self.step))
        return planes

    def _background(self, image: PreparedImage) -> np.ndarray:
        light = light_from_slopes(image.small, image.valid)
        # Slopes give the light only roughly, so it is fitted again to the pixels most like the background.
        for _ in range(2):
            rest = blur(image.small - light, 2.0)
            apart = np.abs(rest - np.percentile(rest, self.percentile))
            light = light_from_background(image.small, apart <= np.percentile(apart, 30))
        return light


@dataclass(frozen=True, eq=False)
class PixelClassifier:
    """A classifier of pixels into tumour and background, by colour and texture.

    Make one with `train` or `from_dict`, and pass it to `segment` or `analyze`. It suits images with the same channels
    and magnification as those that it was trained on.

    Attributes
    ----------
    channels : int
        The number of channels that an image must have.
    scale : float
        The σ, in pixels, of the Gaussian that smooths the features.
    accuracy : float
        The share of the training pixels that it gets right, with both classes weighted equally.

    Examples
    --------
    >>> disc = np.hypot(*np.ogrid[-48:48, -48:48]) < 25
    >>> image = ntf.simulate.photograph(disc, contrast=-0.3)
    >>> strokes = np.zeros(image.shape, int)
    >>> strokes[46:50, 35:60], strokes[4:8, 10:86] = 1, 2
    >>> classifier = ntf.PixelClassifier.train(image, strokes)
    >>> copy = ntf.PixelClassifier.from_dict(classifier.to_dict())
    >>> int(ntf.segment(image, classifier=copy)[48, 48])
    1
    """

    channels: int
    scale: float
    accuracy: float
    _exposure: _Normalisation
    _limits: np.ndarray
    _layers: Layers

    @classmethod
    def train(cls, image: Any, strokes: Any) -> "PixelClassifier":
        """Train on painted strokes, at the finest scale that tells them apart. The result is reproducible.

        Parameters
        ----------
        image : (Y, X) or (Y, X, C) array_like, or a sequence of them
            The images that were painted on.
        strokes : (Y, X) array_like of int, or one for each image
            1 on tumour, 2 on background, 0 elsewhere.

        Returns
        -------
        PixelClassifier

        Raises
        ------
        InputError
            If a class has no stroke, or the strokes and images do not match.
        """
        examples = _examples(image, strokes)
        normalisation = _choose_normalisation(examples)
        planes = [normalisation.planes(pixels) for pixels, _ in examples]
        bands = [_bands(each) for each in planes]
        spots = [_stroke_samples(marks, normalisation.step) for _, marks in examples]
        is_tumour = np.concatenate([kind for _, kind in spots])
        trials = []
        for scale in _SCALES:
            rows = zip(planes, bands, spots, strict=True)
            table = np.concatenate([np.column_stack([f[at] for f in _features(p, b, scale)]) for p, b, (at, _) in rows])
            # Coarse detail is felt far from its source, so it is left out until the scale is coarse anyway.
            table[:, len(planes[0]) + sum(3 * fine <= scale for fine, _ in _BANDS) :] = 0
            limits, layers, accuracy = _fit(table, is_tumour, linear=True)
            # A linear rule carries over best to other images, but cannot hold a tumour both darker and brighter.
            if accuracy < 0.85 and (network := _fit(table, is_tumour, linear=False))[2] > accuracy + 0.12:
                limits, layers, accuracy = network
            trials.append(cls(len(planes[0]), scale * normalisation.step, accuracy, normalisation, limits, layers))
            if accuracy >= _GOOD_FIT:
                break
        highest = max(trial.accuracy for trial in trials)
        return next(trial for trial in trials if trial.accuracy >= highest - 0.01)

    def find(self, pixels: np.ndarray, settings: SegmentationSettings) -> Detection:
        """The tumour pixels of a finite (Y, X, C) image. Scripts call `segment(image, classifier=...)` instead."""
        if pixels.shape[2] != self.channels:
            raise InputError(
                f"The classifier was trained on {self.channels} channel(s), and this image has {pixels.shape[2]}. "
                "Train one on an image of this kind."
            )
        step = self._exposure.step
        if min(pixels.shape[:2]) < 8 * step:
            raise InputError(
                f"The image is under {8 * step} pixels wide, too small for this classifier. Train another."
            )
        scale, sigma = settings.smoothed(self.scale)
        planes = self._exposure.planes(pixels)
        features = _features(planes, _bands(planes), sigma / step)
        coarser = max(1, int(sigma / step / 2))
        table = np.stack([shrink(feature, coarser) for feature in features], axis=-1)
        odds = _log_odds(_standardised(table, self._limits), self._layers).astype(np.float32)
        level = settings.threshold_shift * float(np.ptp(np.percentile(odds[::4, ::4], [0.5, 99.5])))
        mask = enlarge(enlarge(odds, coarser, planes[0].shape), step, pixels.shape) > level
        note = f"The classifier gets only {self.accuracy:.0%} of its strokes right. Check them, or add more."
        return Detection(mask, scale, max(step, resolution_after(sigma)), (note,) if self.accuracy < 0.9 else ())

    def to_dict(self) -> dict[str, Any]:
        """Return plain JSON data, from which `from_dict` makes the same classifier."""
        return {
            "version": _VERSION,
            "channels": self.channels,
            "scale": self.scale,
            "accuracy": self.accuracy,
            **vars(self._exposure),
            "limits": self._limits.tolist(),
            "layers": [{"weights": weights.tolist(), "bias": bias.tolist()} for weights, bias in self._layers],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "PixelClassifier":
        """Restore a saved classifier.

        Parameters
        ----------
        data : mapping
            What `to_dict` returned.

        Returns
        -------
        PixelClassifier

        Raises
        ------
        InputError
            If the data is damaged, or of an unknown version.
        """
        version = data.get("version") if isinstance(data, Mapping) else None
        if version != _VERSION:
            raise InputError(f"This is not a classifier of version {_VERSION}. Update the plugin, or train it again.")
        try:
            unit = None if data["unit"] is None else float(data["unit"])
            normalisation = _Normalisation(int(data["step"]), float(data["percentile"]), unit)
            layers = tuple((np.array(each["weights"], float), np.array(each["bias"], float)) for each in data["layers"])
            limits = np.array(data["limits"], float)
            made = cls(
                int(data["channels"]), float(data["scale"]), float(data["accuracy"]), normalisation, limits, layers
            )
            sound = (
                limits.shape == (2, made.channels + len(_BANDS))
                and normalisation.step >= 1
                and 0 <= normalisation.percentile <= 100
                and 0 < made.scale <= 500
                and (unit is None or 0 < unit < np.inf)
                and layers[-1][0].shape[1:] == (1,)
                and np.isfinite(_log_odds(_standardised(limits, limits), layers)).all()
            )
        except (KeyError, TypeError, ValueError, IndexError, OverflowError):
            sound = False
        if not sound:
            raise InputError("The saved classifier is damaged. Train it again from the strokes.")
        return made


def _examples(image: Any, strokes: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    """The pixels and strokes of each frame that has any."""
    several = np.ndim(strokes[0]) == 2 if isinstance(strokes, list | tuple) and strokes else np.ndim(strokes) in (1, 3)
    images, all_marks = (image, strokes) if several else ([image], [strokes])
    if len(images) != len(all_marks):
        raise InputError(f"There are {len(images)} images and strokes for {len(all_marks)}. Give one for each.")
    examples = []
    for index in range(len(images)):
        marks = np.asarray(all_marks[index])
        if not marks.any():
            continue
        pixels = fill_missing(as_pixels(images[index]))[0]
        if marks.shape != pixels.shape[:2]:
            raise InputError(f"The strokes have shape {marks.shape} and the image {pixels.shape[:2]}. Make them equal.")
        if not np.isin(marks[marks != 0], (TUMOUR, BACKGROUND)).all():
            raise InputError("The strokes hold other labels than 1 (tumour) and 2 (background). Erase those.")
        examples.append((pixels, marks))
    for label, name in ((TUMOUR, "tumour"), (BACKGROUND, "background")):
        if sum(np.count_nonzero(marks == label) for _, marks in examples) < _MIN_STROKE:
            raise InputError(f"There is no stroke on the {name}. Paint one with label {label}.")
    if len({pixels.shape[2] for pixels, _ in examples}) > 1:
        raise InputError("The images differ in their number of channels. Train on images of one kind.")
    return examples


def _choose_normalisation(examples: list[tuple[np.ndarray, np.ndarray]]) -> _Normalisation:
    greys = [(_evenly_lit(pixels), marks) for pixels, marks in examples]
    tumour, background = (
        np.concatenate([grey[marks == label] for grey, marks in greys]) for label in (TUMOUR, BACKGROUND)
    )
    contrast, mottle = float(tumour.mean() - background.mean()), float(tumour.std())
    percentile = 50.0 if abs(contrast) <= 0.5 * mottle else 85.0 if contrast < 0 else 15.0
    lit = background.mean() > 0.4 * abs(tumour.mean())
    step = max(1, round(greys[0][0].size ** 0.5 / _WORKING_SIDE))
    return _Normalisation(step, percentile, None if lit else (abs(contrast) + mottle or 1.0))


def _evenly_lit(pixels: np.ndarray) -> np.ndarray:
    """The sum of the channels, in their own units, without the slopes of the light."""
    image = PreparedImage.of(pixels)
    light = light_from_slopes(image.small, image.valid)
    return np.asarray((image.grey - image.enlarge(light - light.mean())) / image.gain)


def _stroke_samples(marks: np.ndarray, step: int) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """An even sample of each kind of stroke, as working pixels, and which of them are tumour."""
    picks = [np.argwhere(marks == label) for label in (TUMOUR, BACKGROUND)]
    picks = [each[np.linspace(0, len(each) - 1, min(len(each), _SAMPLES)).astype(int)] for each in picks]
    positions = np.minimum(np.concatenate(picks) // step, np.maximum(np.array(marks.shape) // step - 1, 0))
    return tuple(positions.T), np.arange(len(positions)) < len(picks[0])


def _bands(planes: list[np.ndarray]) -> list[np.ndarray]:
    """The energy of fine, middling and coarse detail."""
    grey = sum(planes[1:], planes[0]) / len(planes)
    return [np.square(blur(grey, fine) - blur(grey, coarse)) for fine, coarse in _BANDS]


def _features(planes: list[np.ndarray], bands: list[np.ndarray], sigma: float) -> list[np.ndarray]:
    # Averaging the logarithm, not the energy, keeps a textured region from spreading into a smooth one.
    textures = [
        cv2.log(blur(energy, min(sigma, 1.0 + fine)) + 1e-7) for energy, (fine, _) in zip(bands, _BANDS, strict=True)
    ]
    return [blur(values, sigma) for values in (*planes, *textures)]


def _standardised(table: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """From -2 to 2 over the strokes' range. Edges lie outside that range, and must not count for more."""
    low, high = limits.astype(np.float32)
    return np.asarray((table.clip(low, high) - (low + high) / 2) * (4 / np.maximum(high - low, np.float32(1e-6))))


def _log_odds(table: np.ndarray, layers: Layers) -> np.ndarray:
    values = table.reshape(-1, table.shape[-1])
    for index, (weights, bias) in enumerate(layers):
        values = (np.tanh(values) if index else values) @ weights.astype(np.float32) + bias.astype(np.float32)
    return values.reshape(table.shape[:-1])


def _fit(table: np.ndarray, is_tumour: np.ndarray, linear: bool) -> tuple[np.ndarray, Layers, float]:
    """The features' limits, a logistic regression or small network, and its accuracy over both kinds of stroke."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression
    from sklearn.neural_network import MLPClassifier

    count = max(_SAMPLES, np.bincount(is_tumour).max())
    balanced = np.concatenate([np.resize(np.flatnonzero(is_tumour == kind), count) for kind in (True, False)])
    table, is_tumour = table[balanced].astype(float), is_tumour[balanced]
    # Each stroke lies under its own patch of light, and that must not be what tells them apart.
    relit = table.copy()
    relit[:, : -len(_BANDS)] += np.random.default_rng(0).normal(0, _LIGHT_JITTER, (len(table), 1))
    limits = np.percentile(relit, [1, 99], axis=0)
    network = MLPClassifier((8,), "tanh", solver="lbfgs", alpha=3.0, max_iter=100, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = (LogisticRegression(C=0.1) if linear else network).fit(_standardised(relit, limits), is_tumour)
    layers = (
        ((model.coef_.T, model.intercept_),) if linear else tuple(zip(model.coefs_, model.intercepts_, strict=True))
    )
    return limits, layers, float(model.score(_standardised(table, limits), is_tumour))
