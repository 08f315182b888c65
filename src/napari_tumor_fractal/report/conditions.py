"""Conditions compared with the replicate as the unit, since objects and frames of one replicate are not independent."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

MEASURES = {"box_dimension": "Box dimension D", "alpha_loc": "Local roughness exponent α_loc"}
_REPLICATE = ["condition", "replicate"]
_SAME_TIME = 0.02  # share of the whole duration; the time stamps of wells imaged in turn differ a little


@dataclass(frozen=True)
class Group:
    """One condition. `difference` is from the first condition. The margins are those of 95% intervals."""

    condition: str
    replicates: tuple[float, ...]
    used: int
    left_out: int
    mean: float = math.nan
    margin: float = math.nan
    difference: float = math.nan
    difference_margin: float = math.nan
    p: float = math.nan


def replicate_means(table: pd.DataFrame) -> pd.DataFrame:
    """For each replicate and time, the mean over its images of their reliable objects' mean.

    An input without a replicate is one of its own.
    """
    rows = table[table["condition"] != ""]
    rows = rows.assign(replicate=rows["replicate"].where(rows["replicate"] != "", rows["source"]))
    rows = rows.assign(**{name: rows[name].where(rows[f"{name}_reliable"]) for name in MEASURES})
    keys = [*_REPLICATE, "time", "time_unit"]
    images = rows.groupby([*keys, "source"], sort=False)[list(MEASURES)].mean()
    means = images.groupby(keys, sort=False).mean()
    objects = rows.groupby(keys, sort=False)
    counts = objects[list(MEASURES)].count().add_suffix("_objects")
    return means.join(counts).assign(objects=objects.size()).reset_index()


def at_one_time(means: pd.DataFrame) -> pd.DataFrame:
    """The replicates' last rows if they end together, or else the rows of the last time that all conditions have."""
    if means["time_unit"].nunique() > 1:
        return means[:0]
    ends = means.loc[means.groupby(_REPLICATE, sort=False)["time"].idxmax()]
    if np.ptp(ends["time"]) <= _SAME_TIME * np.ptp(means["time"]):
        return ends
    conditions = means.groupby("time")["condition"].nunique()
    return means[means["time"] == conditions.index[conditions == means["condition"].nunique()].max()]


def compare(means: pd.DataFrame, measure: str, order: list[str]) -> list[Group]:
    """Each condition's mean, and Welch's test against the first, with Holm's correction for the number of tests."""
    from scipy import stats

    groups: list[Group] = []
    for condition in order:
        rows = means[means["condition"] == condition]
        values, used = rows[measure].dropna(), int(rows[f"{measure}_objects"].sum())
        margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
        group = Group(condition, tuple(values), used, int(rows["objects"].sum()) - used, values.mean(), margin)
        if groups:
            first = groups[0]
            group = replace(group, difference=group.mean - first.mean)
            if group.margin + first.margin > 0:  # both have two replicates or more, and some scatter
                with warnings.catch_warnings(action="ignore"):  # of lost precision, if one has no scatter
                    welch = stats.ttest_ind(group.replicates, first.replicates, equal_var=False)
                margin = welch.confidence_interval().high - group.difference
                group = replace(group, difference_margin=margin, p=welch.pvalue)
        groups.append(group)
    tested = sorted((i for i, group in enumerate(groups) if not math.isnan(group.p)), key=lambda i: groups[i].p)
    adjusted = np.maximum.accumulate([groups[i].p * (len(tested) - rank) for rank, i in enumerate(tested)])
    for i, p in zip(tested, adjusted, strict=True):
        groups[i] = replace(groups[i], p=min(float(p), 1.0))
    return groups
