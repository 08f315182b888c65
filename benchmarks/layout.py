"""How fast a large plate is laid out, and how often random naming schemes get their true layout."""

import io
import random
import runpy
import tempfile
import time
from collections import Counter
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import tifffile

from napari_tumor_fractal.study.plan import plan_batch

WELLS, TIMES, PLATES = list(product(range(1, 9), range(1, 13))), 100, 2000
SCHEMES = {
    "Incucyte": lambda r, c, t: f"VID1_{chr(64 + r)}{c}_1_2024y01m{1 + t // 4:02}d_{t % 4 * 6:02}h00m.tif",
    "ImageXpress": lambda r, c, t: f"TimePoint_{t + 1}/plate_{chr(64 + r)}{c:02}_s1_w1.TIF",
    "no instrument's": lambda r, c, t: f"4T1_{chr(64 + r)}{c}_day{t // 4}_{t % 4 * 6}h.tif",
}


def speed() -> None:
    picture = io.BytesIO()
    tifffile.imwrite(picture, np.zeros((16, 16), np.uint8))
    print(f"| {len(WELLS)} wells × {TIMES} times | series | CPU time, with the table of `inspect` |", end="")
    print(" ratio to opening each file with tifffile | images decoded |\n|---|---|---|---|---|")
    for scheme, name_of in SCHEMES.items():
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, name_of(*well, t)) for well in WELLS for t in range(TIMES)]
            for file in files:
                file.parent.mkdir(exist_ok=True)
                file.write_bytes(picture.getvalue())
            with (
                mock.patch.object(tifffile.TiffPage, "asarray") as page,
                mock.patch.object(tifffile.TiffFile, "asarray") as whole,
            ):
                start = time.process_time()
                table = plan_batch(folder).table()
                seconds = time.process_time() - start
            assert (table.frames == TIMES).all()
            start = time.process_time()
            for file in files[::10]:
                with tifffile.TiffFile(file) as tiff:
                    assert tiff.series
            peer = 10 * (time.process_time() - start)
        decoded = page.call_count + whole.call_count
        print(f"| {scheme} names | {len(table)} | {seconds:.1f} s | {seconds / peer:.2f} | {decoded} |")


def accuracy() -> None:
    tests = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "io" / "test_naming_schemes.py"))
    plates = (tests["random_plate"](random.Random(seed))[1] for seed in range(30_000, 30_000 + PLATES))
    counts = Counter(map(tests["outcome"], plates))
    print("\n| simulated plates, on other seeds than the test's | true layout | refused | wrong |\n|---|---|---|---|")
    print(f"| {PLATES} | {counts['true']} | {counts['refused']} | {counts['wrong']} |")


if __name__ == "__main__":
    speed()
    accuracy()
