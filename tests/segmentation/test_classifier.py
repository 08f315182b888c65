import json
from pathlib import Path

import numpy as np
import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.segmentation.classifier import PixelClassifier
from napari_tumor_fractal.segmentation.objects import dice
from napari_tumor_fractal.segmentation.segment import segment, segment_in_detail
from napari_tumor_fractal.simulate.camera import photograph

SAVED = json.loads(Path(__file__).with_name("classifier_v1.json").read_text())
STROKES = np.zeros((128, 160), np.uint8)
STROKES[60:66, 60:100], STROKES[6:12, 10:150] = 1, 2


@pytest.mark.parametrize("look", [{"contrast": -0.1}, {"contrast": 3}, {"contrast": 0, "texture": 0.15}])
def test_strokes_on_one_image_serve_another_under_a_dimmer_lamp(look, tumour, pair):
    classifier = PixelClassifier.train(photograph(tumour, **look), STROKES)
    other = photograph(pair[0] | pair[1], seed=5, **look) * 0.7
    found = segment_in_detail(other, classifier=classifier)
    assert found.method == "classifier"
    assert dice(found.labels > 0, pair[0] | pair[1]) > 0.88
    assert segment(other, classifier=classifier, threshold_shift=0.1).sum() < found.labels.sum()
    assert (segment(other, classifier=classifier, smoothing=1.5) != found.labels).any()


def test_a_tumour_both_darker_and_brighter_than_its_background(tumour):
    image = photograph(tumour, contrast=0) + 500.0 * tumour * np.where(np.arange(160) < 80, -1, 1)
    assert dice(segment(image, classifier=PixelClassifier.train(image, STROKES)) > 0, tumour) > 0.88


def test_training_is_repeatable_and_survives_json(tumour):
    image = photograph(tumour)
    classifier = PixelClassifier.train(image, STROKES)
    saved = json.loads(json.dumps(classifier.to_dict()))
    assert PixelClassifier.train([image, image], [STROKES, STROKES * 0]).to_dict() == saved
    assert (segment(image, classifier=PixelClassifier.from_dict(saved)) == segment(image, classifier=classifier)).all()


def test_version_1_still_works(tumour):
    assert dice(segment(photograph(tumour, seed=3), classifier=PixelClassifier.from_dict(SAVED)) == 1, tumour) > 0.97


@pytest.mark.parametrize("change", [{"version": 2}, {"layers": []}, {"limits": [1]}, {"step": 0}, {"channels": None}])
def test_damaged_classifiers_are_refused(change):
    with pytest.raises(InputError, match="again"):
        PixelClassifier.from_dict(SAVED | change)


def test_unusable_strokes_and_images_name_the_cause(tumour):
    image = photograph(tumour)
    for strokes, message in (STROKES % 2, "background"), (STROKES * 2, "other labels"), (STROKES[1:], "shape"):
        with pytest.raises(InputError, match=message):
            PixelClassifier.train(image, strokes)
    with pytest.raises(InputError, match="channel"):
        segment(np.dstack([image, image // 2]), classifier=PixelClassifier.from_dict(SAVED))
