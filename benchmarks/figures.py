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
prints it. Truths are those of simulated shapes, except where real images are named; those are public images that are not
part of the project, read from `$TUMOR_FRACTAL_DATA`. Intervals are 95%. A ratio compares two runs in the same process.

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
