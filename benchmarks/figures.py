"""Run every benchmark, and write docs/figures.md. It needs a display and an idle machine."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
SECTIONS = {
    "dimension": "Dimension",
    "roughness": "Roughness",
    "growth": "Growth",
    "segmentation": "Segmentation",
    "fif": "Interpolation",
    "ifs": "Attractors",
    "live": "Live measurement",
    "batch": "Whole analyses and batches",
}
INTRODUCTION = """# Figures

All measured accuracy and speed. `python benchmarks/figures.py` writes this page, and each section names the script that
prints it. Shapes are simulated unless they are called real. Intervals are 95%, and a ratio compares two timings from
the same run.

The real images are not part of the project, and are read from `$TUMOR_FRACTAL_DATA`: bright-field spheroids by Parent,
Tocci and Honari, an invasive spheroid's outline by Schutrum, a scratch with its mask by Průšek, and the MRI volumes
and masks of pyradiomics.

Measured on {cores} cores ({machine}, {system}), with Python {python}, {versions}, and software OpenGL.
"""


def main() -> None:
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scikit-image", "napari"))
    about = {"machine": platform.machine(), "system": platform.system(), "python": platform.python_version()}
    parts = [INTRODUCTION.format(cores=os.cpu_count(), versions=versions, **about)]
    for name, title in SECTIONS.items():
        print(title, flush=True)
        output = subprocess.check_output([sys.executable, HERE / f"{name}.py"], encoding="utf-8")
        parts.append(f"## {title}\n\n`python benchmarks/{name}.py`\n\n{output.strip()}\n")
    (HERE.parent / "docs" / "figures.md").write_text("\n".join(parts), "utf-8")


if __name__ == "__main__":
    main()
