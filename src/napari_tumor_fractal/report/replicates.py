"""A study's outlines, gathered into one number for each replicate and time."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io import units
from .conditions import CELL, QUANTITIES

_SAME_TIME = 0.02  # share of the whole duration; the time stamps of wells imaged in turn differ a little


def in_cells(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a condition, each with a replicate and at its round of imaging.

    An input without a replicate is one of its own.
    """
    rows = table.assign(doubtful=table["flagged"])[table["condition"] != ""]
    if (own := rows["time_unit"].unique()).size > 1:
        with suppress(InputError):  # frames cannot be turned into hours
            factors = rows["time_unit"].map({unit: units.factor(unit, own[0]) for unit in own})
            rows = rows.assign(time=(rows["time"] * factors).round(9), time_unit=own[0])
    return rows.assign(replicate=rows["replicate"].where(rows["replicate"] != "", rows["source"]), time=_rounds(rows))


def _rounds(rows: pd.DataFrame) -> pd.Series:
    """Times that differ only as those of wells imaged in turn, each replaced by the middle one."""
    times, by_source = rows["time"], rows.drop_duplicates(["source", "time"]).groupby("source")["time"]
    step = by_source.diff().min()
    if math.isnan(step) and (rows.groupby("time")["condition"].nunique() == rows["condition"].nunique()).all():
        return times  # typed into the sheet
    reach = np.fmin(_SAME_TIME * (times.max() - min(times.min(), 0)), step / 2)
    rounds: list[list[float]] = []
    for time in np.unique(times):
        if not rounds or time - rounds[-1][0] > reach:
            rounds.append([])
        rounds[-1].append(time)
    return times.map({time: near[(len(near) - 1) // 2] for near in rounds for time in near})


def replicate_means(rows: pd.DataFrame, with_doubtful: bool = False) -> pd.DataFrame:
    """For each cell of `in_cells`, the mean over its images of their objects' mean. Only reliable estimates count."""
    names = [name for name in QUANTITIES if name in rows]
    counts = with_doubtful | ~rows["doubtful"]
    used = {name: rows[name].astype(float).where(counts & rows.get(f"{name}_reliable", True)) for name in names}
    rows = rows.assign(**used)
    means = rows.groupby([*CELL, "source"], sort=False)[names].mean().groupby(CELL, sort=False).mean()
    objects = rows.groupby(CELL, sort=False)
    means = means.join(objects[names].count().add_suffix("_objects"))
    means = means.assign(objects=objects.size(), doubtful=objects["doubtful"].sum()).reset_index()
    if "gap_area" in means and rows.groupby("source")["time"].nunique().max() == 1:
        means["gap_closure"], means["gap_closure_objects"] = _closure(means), means["gap_area_objects"]
    return means


def _closure(means: pd.DataFrame) -> pd.Series:
    """Separate pictures know no earlier gap, so the closure is that of the replicate's mean since its first time."""
    replicates = means.groupby(["condition", "replicate"])["time"]
    first = means["gap_area"][replicates.transform("idxmin")].to_numpy()
    return (1 - means["gap_area"] / first).where(replicates.transform("size") > 1)
