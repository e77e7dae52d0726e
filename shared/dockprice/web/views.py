"""A finished run as the pages show it. Searches and schedules are stored in one shape, ready to be read."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict, Missing
from dockprice.report.charts import Chart
from dockprice.web.folder import Folder
from dockprice.web.models import (
    Behind,
    Cell,
    ChangedLimit,
    LimitRow,
    NewLimit,
    Order,
    Outcome,
    Run,
    VendorPart,
    WeekCell,
)

_MOST_VENDORS = 15
ROOM = "room.zip"  # in a schedule's view, for new orders
_FIGURES = ("before", "after", "off_before", "off_after")
_CELLS = {
    **{"row": pl.Int64, "date": pl.Date, "week": pl.Date, "kind": pl.String},
    **dict.fromkeys(("limit", *_FIGURES, "cost", "suggested_limit"), pl.Float64),
    **{"cause": pl.String, "remedy": pl.String},
}


class StoredChart(NamedTuple):
    """It stands in for a `Chart` in the reports' templates."""

    description: str
    height: int
    drawn: str

    def figure(self) -> dict[str, Any]:
        return json.loads(self.drawn)


def write_view(
    folder: Path, outcome: Outcome, charts: Mapping[int, Chart], cells: pl.DataFrame, **tables: pl.DataFrame
) -> None:
    """`cells` has the fields of `Cell`. The `tables` are `orders`, and `changes` or `expected`."""
    folder.mkdir()
    (folder / "outcome.json").write_text(outcome.model_dump_json(), encoding="utf-8")
    rows = [(row, one.description, one.height, json.dumps(one.figure())) for row, one in charts.items()]
    schema = {"row": pl.Int64, "description": pl.String, "height": pl.Int64, "drawn": pl.String}
    tables["charts"] = pl.DataFrame(rows, schema, orient="row")
    tables["cells"] = cells.select(
        (pl.col(name) if name in cells else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in _CELLS.items()
    ).fill_nan(None)
    for name, frame in tables.items():
        frame.write_parquet(folder / f"{name}.parquet")


def check_done(run: Run) -> None:
    if run.progress.status != "done":
        raise Conflict(f"This run is {run.progress.status}, so it has no results.")


class View:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.outcome = Outcome.model_validate_json((path / "outcome.json").read_bytes())
        self.limits = {one.row: one for one in self.outcome.limits}

    @staticmethod
    def of(folder: Folder, run: Run) -> "View":
        check_done(run)
        if run.kind in ("track", "replay"):
            what = "replay" if run.kind == "replay" else "comparison with receipts"
            raise Conflict(f"A {what} has no limits or orders of its own.")
        return _opened(folder.of_run(run.id) / "view")

    @cached_property
    def cells(self) -> pl.DataFrame:
        cells = self._table("cells")  # Release 0.2 suggested no limits.
        return (
            cells
            if "suggested_limit" in cells
            else cells.with_columns(suggested_limit=pl.lit(None, pl.Float64))
        )

    @cached_property
    def changes(self) -> pl.DataFrame:
        return self._table("changes")

    @cached_property
    def orders(self) -> pl.DataFrame:
        """The fields of `Order`, with a column for each measure in place of `amount`."""
        return self._table("orders")

    @cached_property
    def expected(self) -> pl.DataFrame | None:
        """Of a search: the `amount` in units that each `vendor` brings to each `node` in each `week`."""
        return self._table("expected") if (self._path / "expected.parquet").exists() else None

    @cached_property
    def weeks(self) -> pl.DataFrame:
        """The fields of `WeekCell`."""
        limit = pl.when(pl.col("limit").count() > 0).then(pl.col("limit").sum())
        return self.cells.group_by("row", "week").agg(limit, pl.col(_FIGURES).sum()).sort("row", "week")

    def worst_first(self, find: str = "") -> list[LimitRow]:
        """By the part of its limits that each misses, after and then before. Rows are in unlike measures."""
        size = pl.max_horizontal(pl.col("limit").sum(), pl.col("before").sum(), 1e-9)
        parts = self.weeks.group_by("row").agg(pl.col("off_after", "off_before").abs().sum() / size)
        ranked = parts.sort("off_after", "off_before", "row", descending=[True, True, False])["row"]
        return [self.limits[row] for row in ranked if find.lower() in self.limits[row].label.lower()]

    def largest_misses(self) -> pl.DataFrame:
        """The cells that have a cause. Each measure is weighed by what a dock usually gets of it."""
        measures = {row: f"{one.counts} a {one.per}" for row, one in self.limits.items()}
        usual = pl.col("before").mean().over(pl.col("row").replace_strict(measures, return_dtype=pl.String))
        size = pl.col("off_after").abs() / usual.clip(1e-9)
        return self.cells.sort(size, descending=True, maintain_order=True).drop_nulls("cause")

    def limit(self, row: int) -> LimitRow:
        if row not in self.limits:
            raise Missing(f"limit {row} in this run")
        return self.limits[row]

    def dates(self, per: str) -> list[date]:
        """On which a limit may be set."""
        days = range(7 if per == "day" else 1)
        return [week + timedelta(day) for week in self.outcome.weeks for day in days]

    def chart(self, row: int) -> StoredChart | None:
        found = self._table("charts").filter(row=row).drop("row").rows()
        return StoredChart(*found[0]) if found else None

    def behind(self, row: int, week: date, most: int, skip: int = 0, vendor: str | None = None) -> Behind:
        """Orders count where they were due, and where they go. The largest come first."""
        limit, total = self.limit(row), self.weeks.filter(row=row, week=week).to_dicts()
        if not total:
            raise Missing(f"week of {week} for {limit.label}")
        cells = self.cells.filter(row=row, week=week).sort("date")
        here, goes_here = (pl.col(name).is_in(limit.members) for name in ("node", "new_node"))
        days = week, week + timedelta(6)
        was, will_be = (
            here & pl.col("date").is_between(*days),
            goes_here & pl.col("new_date").is_between(*days),
        )
        measure = limit.measure if limit.measure in self.orders else "units"
        orders = self.orders.filter(was | will_be)
        if "category" in orders and limit.category is not None:
            orders = orders.filter(category=limit.category)
        orders = orders.with_columns(amount=measure).sort(
            "amount", descending=True, nulls_last=True, maintain_order=True
        )
        vendors = orders.group_by("vendor").agg(pl.col("amount").sum(), orders=pl.len())
        if self.expected is not None:
            expected = self.expected.filter(here, week=week).group_by("vendor").agg(pl.col("amount").sum())
            vendors = expected.join(vendors.drop("amount"), on="vendor", how="left").fill_null(0)
        vendors = vendors.sort("amount", "vendor", descending=[True, False]).head(_MOST_VENDORS)
        if vendor is not None:
            orders = orders.filter(pl.col("vendor").fill_null("") == vendor)
        return Behind(
            of=limit,
            total=WeekCell(**total[0]),
            cells=[Cell(**cell) for cell in cells.to_dicts()],
            counts=measure,
            vendors=[VendorPart(**part) for part in vendors.to_dicts()],
            orders=[Order(**order) for order in orders.slice(skip, most).to_dicts()],
            order_count=len(orders),
        )

    def changed_limits(self, wanted: Sequence[NewLimit]) -> list[ChangedLimit]:
        was = {(row, day): limit for row, day, limit in self.cells.select("row", "date", "limit").rows()}
        allowed = {per: set(self.dates(per)) for per in ("day", "week")}
        for one in wanted:
            if one.row not in self.limits:
                raise InputError(f"this run has no limit {one.row}", code="unknown-name")
            if one.date not in allowed[per := self.limits[one.row].per]:
                what = (
                    "one of this run's days" if per == "day" else "the first day of one of this run's weeks"
                )
                raise InputError(f"{one.date} is not {what}", code="outside-horizon")
        return [
            ChangedLimit(
                of=self.limits[one.row], date=one.date, was=was.get((one.row, one.date)), limit=one.limit
            )
            for one in wanted
        ]

    def _table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet((self._path / f"{name}.parquet").read_bytes())


@lru_cache(8)
def _opened(path: Path) -> View:
    """A run's view. It is cached, since a finished run never changes."""
    return View(path)
