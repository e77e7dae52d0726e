"""What the trees see of a row: its site's static facts and clusters, and its time."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dockprice.base.arrays import Floats, Ints
from dockprice.estimation.durations.profiles import ProfileClusters, cluster_profiles
from dockprice.estimation.durations.volumes import VolumeClusters, cluster_volumes

SLOTS = 144
RECENT_DAYS = 91
SLOT = pl.col("time").dt.hour().cast(pl.Int64) * 6 + pl.col("time").dt.minute() // 10

Matrix = NDArray[np.float32]


class StaticColumn(NamedTuple):
    name: str
    categories: list[str] | None  # None for a number


class Activity(NamedTuple):
    """The dynamic factors of the sites that have history, and their clusters, by `[site]`."""

    names: pl.Series
    volumes: Floats  # rows a day
    profiles: Floats  # [site, slot]; rows sum to 1
    by_volume: VolumeClusters
    by_profile: ProfileClusters

    @property
    def clusters(self) -> Ints:
        return np.column_stack([self.by_volume.labels, self.by_profile.labels])


def measure_activity(history: pl.DataFrame) -> Activity:
    """From each site's last 13 weeks. Days before it opened, or with no record anywhere, do not count."""
    day = pl.col("time").dt.date()
    recent = history.filter(day > day.max().over("site") - pl.duration(days=RECENT_DAYS))
    spans = recent.group_by("site").agg(first=day.min(), last=day.max()).sort("site")
    days = history["time"].dt.date().unique().sort()
    open_days = days.search_sorted(spans["last"], side="right") - days.search_sorted(spans["first"])
    cells = positions(recent["site"], spans["site"]) * SLOTS + recent.select(SLOT).to_series().to_numpy()
    counts = np.bincount(cells, minlength=len(spans) * SLOTS).reshape(-1, SLOTS)
    # A site seen on one day of many is a quiet one, so no site counts as open for less than a week.
    volumes = counts.sum(axis=1) / np.maximum(open_days.to_numpy(), min(7, len(days)))
    profiles = counts / counts.sum(axis=1, keepdims=True)
    return Activity(spans["site"], volumes, profiles, cluster_volumes(volumes), cluster_profiles(profiles))


def static_columns(sites: pl.DataFrame) -> list[StaticColumn]:
    """The columns that can tell sites apart. Constants cannot, and labels such as names do not carry over."""
    columns = []
    for column in sites.drop("site"):
        values = column.drop_nulls()
        if column.n_unique() < 2 or values.is_empty():
            continue
        if column.dtype.is_numeric():
            columns.append(StaticColumn(column.name, None))
        elif values.n_unique() < len(values) or len(values) < 3:
            columns.append(StaticColumn(column.name, values.cast(pl.String).unique().sort().to_list()))
    return columns


def encode_static(sites: pl.DataFrame, columns: list[StaticColumn]) -> Matrix:
    """`[site, column]`, with NaN for what is absent, unreadable or a category never seen."""
    encoded = np.full((len(sites), len(columns)), np.nan, np.float32)
    for index, (name, categories) in enumerate(columns):
        if name not in sites.columns:
            continue
        if categories is None:
            encoded[:, index] = sites[name].cast(pl.Float32, strict=False).to_numpy()
        else:
            codes = positions(sites[name].cast(pl.String), pl.Series(categories))
            encoded[:, index] = np.where(codes < 0, np.nan, codes)
    return np.where(np.isfinite(encoded), encoded, np.float32("nan"))


def feature_types(columns: list[StaticColumn], numbers_after: int) -> list[str]:
    """XGBoost's letters for a matrix of the static columns and then some numbers."""
    return ["q" if column.categories is None else "c" for column in columns] + ["q"] * numbers_after


def clock(rows: pl.DataFrame) -> Matrix:
    """`[row, (slot, weekday)]`. The date itself is left out, so that any date can be answered."""
    return rows.select(slot=SLOT, weekday=pl.col("time").dt.weekday()).to_numpy().astype(np.float32)


def positions(values: pl.Series, names: pl.Series) -> Ints:
    """Where each value stands in `names`; -1 where it does not."""
    numbers = pl.int_range(len(names), eager=True)
    found = values.cast(pl.String).replace_strict(names, numbers, default=-1, return_dtype=pl.Int64)
    return found.fill_null(-1).to_numpy()


def side_by_side(*parts: np.ndarray) -> Matrix:
    return np.column_stack([part.astype(np.float32) for part in parts])
