"""Video, through the FFmpeg in OpenCV."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .header import Header, positive
from .lazy import OpenFile, planes

_WITHOUT_INDEX = (".mpg", ".mpeg")
SUFFIXES = (".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".wmv", *_WITHOUT_INDEX)
_SLACK = 2
"""In frames. Some containers state only a duration, from which their count is estimated."""


def headers(path: Path) -> list[Header]:
    import cv2

    with _open(path) as video:
        size = int(video.get(cv2.CAP_PROP_FRAME_HEIGHT)), int(video.get(cv2.CAP_PROP_FRAME_WIDTH))
        stated, rate = int(video.get(cv2.CAP_PROP_FRAME_COUNT)), positive(video.get(cv2.CAP_PROP_FPS))
        video.set(cv2.CAP_PROP_FORMAT, -1)  # packets, which are counted without being decoded
        ticks = sorted(video.get(cv2.CAP_PROP_PTS) for _ in iter(video.grab, False))
    count = len(ticks)
    if not count or count < stated - _SLACK:
        raise ValueError(f"it has {count} of its {stated} frames")
    # OpenCV seeks by time, so it finds the right frame only at a steady rate and in a container with an index.
    can_seek = bool((np.diff(ticks) == 1).all()) and path.suffix.lower() not in _WITHOUT_INDEX
    found = Header((count, *size, 3), "TYXC", colour=True, lossy=True, address=can_seek)
    if rate:
        note = f"The video plays at {rate:.4g} frames a second, which was not taken as its pace; give the times."
        found = found.noted(note)
    return [found.noted("Video is usually compressed with loss, which alters an edge at scales of a few pixels.")]


def pixels(path: Path, header: Header) -> Any:
    import cv2

    opened = OpenFile(_open)

    def frame(index: int) -> np.ndarray:
        with opened.at(path) as video:
            ahead = index - int(video.get(cv2.CAP_PROP_POS_FRAMES))
            if ahead and header.address:
                video.set(cv2.CAP_PROP_POS_FRAMES, index)
            elif ahead:
                if ahead < 0:
                    video.open(str(path.resolve()), cv2.CAP_FFMPEG)
                for _ in range(ahead if ahead > 0 else index):
                    video.grab()
            is_read, values = video.read()
            if not is_read:
                raise ValueError(f"frame {index} cannot be decoded")
        return np.ascontiguousarray(values[..., ::-1])

    return planes(path, frame, header.shape[:1])


_ERRORS_ONLY = 2  # OpenCV's LOG_LEVEL_ERROR, which older releases do not name


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    import cv2

    # OpenCV would print its own warning beside our error.
    log: Any = getattr(cv2.utils, "logging", cv2)  # older releases have it at the top
    level = log.setLogLevel(_ERRORS_ONLY)
    video = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
    log.setLogLevel(level)
    try:
        if not video.isOpened():
            raise ValueError("it does not open as a video")
        yield video
    finally:
        video.release()
