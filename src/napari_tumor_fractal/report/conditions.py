"""Conditions compared with the replicate as the unit, since objects and frames of one replicate are not independent."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

MEASURES = {"box_dimension": "Box dimension D", "alpha_loc": "Local roughness exponent α_loc"}
_REPLICATE = ["condition", "replicate"]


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
    # Time stamps of wells imaged in turn differ a little.
    if np.ptp(ends["time"]) <= 0.02 * np.ptp(means["time"]):
        return ends
    conditions = means.groupby("time")["condition"].nunique()
    return means[means["time"] == conditions.index[conditions == means["condition"].nunique()].max()]


def compare(means: pd.DataFrame, measure: str, order: list[str]) -> list[Group]:
    """Each condition's mean, and Welch's test against the first, with Holm's correction for the number of tests."""
    groups: list[Group] = []
    for condition in order:
        rows = means[means["condition"] == condition]
        values, used = rows[measure].dropna().to_numpy(), int(rows[f"{measure}_objects"].sum())
        group = Group(condition, tuple(values.tolist()), used, int(rows["objects"].sum()) - used)
        if len(values):
            margin = stdtrit(len(values) - 1, 0.975) * math.sqrt(_variance_of_mean(group))
            group = replace(group, mean=float(values.mean()), margin=margin)
        groups.append(_against(group, groups[0]) if groups else group)
    tested = sorted((i for i, group in enumerate(groups) if not math.isnan(group.p)), key=lambda i: groups[i].p)
    adjusted = np.maximum.accumulate([groups[i].p * (len(tested) - rank) for rank, i in enumerate(tested)])
    for i, p in zip(tested, adjusted, strict=True):
        groups[i] = replace(groups[i], p=min(float(p), 1.0))
    return groups


def _variance_of_mean(group: Group) -> float:
    count = len(group.replicates)
    return float(np.var(group.replicates, ddof=1)) / count if count > 1 else math.nan


def _against(group: Group, reference: Group) -> Group:
    group = replace(group, difference=group.mean - reference.mean)
    variances = np.array([_variance_of_mean(group), _variance_of_mean(reference)])
    if not variances.sum() > 0:
        return group
    freedom = variances.sum() ** 2 / (variances**2 / [len(g.replicates) - 1 for g in (group, reference)]).sum()
    error = math.sqrt(variances.sum())
    p = 2 * stdtr(freedom, -abs(group.difference) / error)
    return replace(group, difference_margin=stdtrit(freedom, 0.975) * error, p=p)
