"""How often a study tells conditions apart, when it should and when it should not, and how soon one opens."""

import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import tifffile
from measuring import table

import napari_tumor_fractal as ntf
from napari_tumor_fractal.report.conditions import compare
from napari_tumor_fractal.report.replicates import in_cells, replicate_means
from napari_tumor_fractal.simulate import photograph, rough_colony
from napari_tumor_fractal.study.inputs import STATE
from napari_tumor_fractal.study.record import Record

BANK, REPLICATES, DRAWS = 48, 6, 1000
FIRST_SEED = 920_000
MEASURES = ("box_dimension", "alpha_loc", "amplitude")
STUDY = 1000  # images


def halved(image):
    return cv2.resize(image.astype(np.float32), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def colony(size, alpha, pixel=1, camera=photograph):
    """A condition: its pixel size in µm, and its picture for each seed."""
    return pixel, lambda seed: camera(rough_colony(size, alpha, slope=0.7, seed=FIRST_SEED + seed), seed)


CASES = {
    "size: 384 and 768 px": (colony(384, 0.6), colony(768, 0.6)),
    "magnification: 640 px, and binned 2×2": (
        colony(640, 0.6),
        colony(640, 0.6, 2, lambda *args: halved(photograph(*args))),
    ),
    "magnification: 640 px, and drawn at 320": (
        colony(640, 0.6),
        colony(640, 0.6, 2, lambda mask, seed: photograph(halved(mask) >= 0.5, seed)),
    ),
    "α: 0.5 and 0.7, at 512 px": (colony(512, 0.5), colony(512, 0.7)),
}


def run(conditions, folder, count):
    lines = ["file,condition,replicate,pixel size"]
    for name, (pixel, picture) in zip("ab", conditions, strict=True):
        for seed in range(count):
            tifffile.imwrite(folder / f"{name}{seed}.tif", picture(seed))
            lines.append(f"{name}{seed}.tif,{name},{seed},{pixel}")
    (folder / "sheet.csv").write_text("\n".join(lines))
    return ntf.analyze_batch([], folder / "results", sheet=folder / "sheet.csv", workers=1)


def told_apart(means, measure):
    """The share of experiments with p < 0.05. Each draws colonies from the bank, with no seed twice."""
    cells = {(cell["condition"], int(cell["replicate"])): cell for cell in means.to_dict("records")}
    rng, hits = np.random.default_rng(0), 0
    for _ in range(DRAWS):
        drawn = zip("ab" * REPLICATES, rng.permutation(BANK)[: 2 * REPLICATES], strict=True)
        hits += compare([cells[key] for key in drawn], measure, "ab")[1].p < 0.05
    return f"{hits / DRAWS:.0%}"


def rates():
    for name, conditions in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            batch = run(conditions, Path(folder), BANK)
        own = replicate_means(in_cells(batch.table))
        for route, means in ("the study's window", batch.comparison.means), ("each outline's own", own):
            averages = means.groupby("condition")[list(MEASURES)].mean()
            cells = [f"{told_apart(means, m)} ({averages[m]['a']:.3f}, {averages[m]['b']:.3f})" for m in MEASURES]
            yield name, route, int(means.doubtful.sum()), *cells


def error_rates():
    header = "conditions differ in", "scales", "doubtful", "D", "α_loc", "amplitude"
    table("Share of experiments with p < 0.05 (and the two means)", header, rates())
    print(
        f"\nSimulated pictures of colonies, through `analyze_batch`. Each of {DRAWS} experiments draws {REPLICATES} "
        f"replicates of one colony for each condition, from a bank of {BANK}, and uses Welch's test. Chance is 5%. "
        "Colonies of two sizes share no bumps, so their banks also differ by chance, by about 0.01 in α_loc."
    )


def copied(out):
    """Make a study of STUDY images by copying the records of a small one."""
    record, jobs = Record.read(out), {}
    small = list(record.jobs.items())
    for number in range(STUDY):
        key, job = small[number % len(small)]
        name = f"image{number}.tif"
        jobs[f"copy{number}"] = replace(job, input=replace(job.input, name=name))
        shutil.copy(out / STATE / f"{key}.tfa", out / STATE / f"copy{number}.tfa")
        for kind in "json", "cards.json":
            text = (out / STATE / f"{key}.{kind}").read_text("utf-8")
            (out / STATE / f"copy{number}.{kind}").write_text(text.replace(job.input.name, name), "utf-8")
    replace(record, jobs=jobs).write(out)
    ntf.open_batch(out)


def opening():
    import napari
    from qtpy.QtWidgets import QApplication

    def timed(title, action, is_done):
        start, cpu = time.perf_counter(), time.process_time()
        action()
        while not is_done():
            QApplication.processEvents()
            time.sleep(0.01)
        dock.grab()
        return title, f"{time.perf_counter() - start:.1f}", f"{time.process_time() - cpu:.1f}"

    with tempfile.TemporaryDirectory() as folder:
        out = run(CASES["α: 0.5 and 0.7, at 512 px"], Path(folder), REPLICATES).report.parent
        copied(out)
        viewer = napari.Viewer()
        dock = viewer.window.add_plugin_dock_widget("napari-tumor-fractal", "Batch")[1]
        tab = dock.review
        timed("", lambda: dock.tasks.run(lambda _: None, str), lambda: not dock.tasks.busy)  # napari compiles
        rows = [
            timed("list the thumbnails", lambda: dock.open_results(out), lambda: tab.model.entries),
            timed("then show the comparison", lambda: None, lambda: tab.batch),
            timed("open one image", tab.open_next, lambda: not tab.editor.loading.busy),
        ]
        before = tab.batch
        rows.append(
            timed("exclude it; tables and report follow", lambda: tab.judge("exclude"), lambda: tab.batch is not before)
        )
        viewer.close()
    table(f"A study of {STUDY:,} images in the Batch widget", ("step", "seconds", "processor seconds"), rows)
    print("\nThe records are copies of a small study's. On a busy machine, the seconds far exceed the processor's.")


if __name__ == "__main__":
    for benchmark in error_rates, opening:
        if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
            benchmark()
