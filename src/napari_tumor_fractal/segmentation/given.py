"""Images that already are masks, or line drawings of a contour."""

import numpy as np


def labels_from_mask_image(image: np.ndarray) -> np.ndarray | None:
    """The exact objects of an image that is a mask, else None."""
    image = np.asarray(image)
    if image.ndim != 2 or not ((image == image.min()) | (image == image.max())).all():
        return None
    from scipy import ndimage

    return np.asarray(ndimage.label(image > image.min(), np.ones((3, 3)))[0], np.int32)
