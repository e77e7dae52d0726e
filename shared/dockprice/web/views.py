"""A finished run as the pages show it. Searches and schedules are stored in one shape, ready to be read."""

import json
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from dockprice.base.refusals import Conflict, Missing
from dockprice.report.charts import Chart
from dockprice.scenario.limits import Load
from dockprice.web.folder import Folder
from dockprice.web.models import (
    Behind,
    Cell,
    LimitRow,
    Order,
    Outcome,
    Run,
    VendorPart,
    WeekCell,
)

ROOM = "room.zip"  # in a schedule's view, for new orders
ON_PLAN = 0.05  # A search's arrivals are expected values, so a week this close counts as on plan.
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
    """`cells` has the fields of `Cell`. Each of the `tables` is a property of `View`."""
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


def part_off(off: float, limit: float) -> float:
    """Of the limit. At a closed dock, all is off plan or nothing."""
    return abs(off) / limit if limit else float(abs(off) >= 0.5)


def is_on_plan(off: float, limit: float | None, kind: str) -> bool:
    return limit is None or not off or (kind != "schedule" and part_off(off, limit) < ON_PLAN)


def amount_column(measure: str, category: str | None) -> str:
    """Of `orders` and `expected`."""
    return measure if category is None else Load(measure, category).label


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
        return View.at(folder, run.id)

    @staticmethod
    def at(folder: Folder, run_id: str) -> "View":
        """Of a search or a schedule that is known to be done."""
        return _opened(folder.of_run(run_id) / "view")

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
        """The fields of `Order`, with an `amount_column` for each load in place of `amount`."""
        return self._table("orders")

    @cached_property
    def expected(self) -> pl.DataFrame | None:
        """Of a search: what each `vendor` brings to each `node` in each `week`, by `amount_column`."""
        if (rows := self._table_if_any("expected")) is None:
            return None
        return rows.rename({"amount": "units"}, strict=False)  # as earlier releases called it

    @cached_property
    def settled(self) -> pl.DataFrame | None:
        """Of a schedule: the decisions of earlier runs, and why any is `withdrawn`."""
        return self._table_if_any("settled")

    @cached_property
    def without_limit(self) -> dict[str, date]:
        """By dock, the first day or week in which it gets goods that no limit on receiving counts."""
        if self.expected is None:
            arrivals = self.orders.select(node="new_node", date="new_date")
        else:
            arrivals = self.expected.select("node", date="week")
        spans = [
            (row, node, later)
            for row, one in self.limits.items()
            for node in one.members * (one.flow == "receive")
            for later in range(7 if one.per == "week" else 1)
        ]
        days = pl.DataFrame(spans, {"row": pl.Int64, "node": pl.String, "later": pl.Int64}, orient="row")
        limited = self.cells.drop_nulls("limit").join(days, on="row")
        limited = limited.select("node", date=pl.col("date") + pl.duration(days="later"))
        free = arrivals.unique().join(limited, on=["node", "date"], how="anti")
        if self._is_search:  # Its last week stands for all that come after the horizon.
            free = free.filter(pl.col("date").is_in(self.outcome.weeks))
        return dict(free.group_by("node").agg(pl.col("date").min()).sort("node").rows())

    @cached_property
    def weeks(self) -> pl.DataFrame:
        """The fields of `WeekCell`."""
        limit = pl.when(pl.col("limit").count() > 0).then(pl.col("limit").sum())
        return self.cells.group_by("row", "week").agg(limit, pl.col(_FIGURES).sum()).sort("row", "week")

    def worst_first(self, find: str = "") -> list[LimitRow]:
        """By what each misses, after and then before, in the weeks that are not on plan."""
        return [self.limits[row] for row in self._ranked if find.lower() in self.limits[row].label.lower()]

    def largest_misses(self) -> pl.DataFrame:
        """The cells that have a cause."""
        size = pl.col("off_after").abs() / self._usual()
        return self.cells.sort(size, descending=True, maintain_order=True).drop_nulls("cause")

    @cached_property
    def _ranked(self) -> list[int]:
        missed, kind = {row: [0.0, 0.0] for row in self.limits}, "search" if self._is_search else "schedule"
        weeks = self.weeks.select("row", "limit", self._usual(), "off_after", "off_before")
        for row, limit, usual, *offs in weeks.rows():
            for at, off in enumerate(offs):
                missed[row][at] -= 0 if is_on_plan(off, limit, kind) else abs(off) / usual
        return sorted(missed, key=missed.__getitem__)

    def _usual(self) -> pl.Expr:
        """Rows are in unlike measures, so each is weighed by what a dock usually gets of its own."""
        measures = {row: f"{one.counts} a {one.per}" for row, one in self.limits.items()}
        alike = pl.col("row").replace_strict(measures, return_dtype=pl.String)
        return pl.max_horizontal("before", "after").mean().over(alike).clip(1e-9).alias("usual")

    @cached_property
    def _is_search(self) -> bool:
        return not (self._path / "changes.parquet").exists()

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
        """Orders are listed where they were due and where they go, but count only where they go."""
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
        column = amount_column(limit.measure, limit.category)
        orders = self.orders.filter(was | will_be)
        if column not in orders:  # An earlier release did not keep it.
            orders = orders.with_columns(pl.lit(None, pl.Float64).alias(column))
        elif limit.category is not None:
            orders = orders.filter(pl.col(column) > 0)
        orders = orders.with_columns(amount=column).sort(
            "amount", descending=True, nulls_last=True, maintain_order=True
        )
        if limit.per == "day":
            will_be &= pl.col("new_date").is_in(cells["date"].implode())
        vendors = orders.group_by("vendor").agg(pl.col("amount").filter(will_be).sum(), orders=pl.len())
        if self.expected is not None:
            amount = pl.col(column).cast(pl.Float64) if column in self.expected else pl.lit(0.0)
            expected = self.expected.filter(here, week=week).with_columns(amount=amount)
            expected = expected.filter(pl.col("amount") > 0).group_by("vendor").agg(pl.col("amount").sum())
            vendors = expected.join(vendors.drop("amount"), on="vendor", how="left").fill_null(0)
        vendors = vendors.sort("amount", "vendor", descending=[True, False])
        others = round(total[0]["after"] - vendors["amount"].sum(), 6) if limit.flow == "receive" else None
        if vendor is not None:
            orders = orders.filter(pl.col("vendor").fill_null("") == vendor)
        return Behind(
            of=limit,
            total=WeekCell(**total[0]),
            cells=[Cell(**cell) for cell in cells.to_dicts()],
            counts=Load(limit.measure, limit.category).label,
            vendors=[VendorPart(**part) for part in vendors.to_dicts()],
            orders=[Order(**order) for order in orders.slice(skip, most).to_dicts()],
            order_count=len(orders),
            others=others,
        )

    def _table_if_any(self, name: str) -> pl.DataFrame | None:
        return self._table(name) if (self._path / f"{name}.parquet").exists() else None

    def _table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet((self._path / f"{name}.parquet").read_bytes())


@lru_cache(8)
def _opened(path: Path) -> View:
    """A run's view. It is cached, since a finished run never changes."""
    return View(path)
