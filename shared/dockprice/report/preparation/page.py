"""The page and the table of `prepare`'s checks."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from dockprice.base.problems import Problem
from dockprice.estimation.preparation.checks import Check
from dockprice.estimation.preparation.preparing import Prepared
from dockprice.report.learned import learned_sentences, vendor_table
from dockprice.report.page import write_page
from dockprice.report.preparation import charts
from dockprice.report.wording import figure, percent
from dockprice.tables import write_table

_MOST_PRODUCTS = 10
_KINDS = {
    "giant": "Giant: a large part of all units",
    "steady": "Steady: sells nearly every week",
    "lumpy": "Lumpy: sells in some weeks",
    "slow": "Slow: sells rarely",
    "changing": "Changing: has risen or fallen",
    "new": "New",
    "stopped": "Stopped",
}


def write_review(prepared: Prepared, warnings: Sequence[Problem], folder: Path) -> None:
    """`warnings` are all that the run gave, among them those of the checks."""
    review, scenario, promises = prepared.review, prepared.scenario, prepared.promises
    checks = pl.DataFrame(
        review.checks,
        Check._fields,
        schema_overrides={"found": pl.Float64, "expected": pl.Float64, "doubt": pl.String},
        orient="row",
    )
    write_table(checks.with_columns(pl.col(pl.Float64).round(4)), folder / "checks.csv")
    write_page(
        folder / "report.html",
        "preparation/page.html",
        settings=scenario.settings,
        review=review,
        doubts=[check for check in review.checks if check.doubt],
        warnings=[warning.in_words for warning in warnings if warning not in review.warnings],
        sales=charts.sales_chart(review, scenario),
        receipts=charts.receipts_chart(review),
        lead_times=charts.lead_time_chart(review) if len(review.vendors) else None,
        learned=promises and learned_sentences(promises.summary),
        vendor_table=promises and vendor_table(promises.vendors),
        all_vendors="delivery_shifts.csv",
        stock=charts.stock_chart(review),
        largest=_largest(review.products),
        methods=[] if prepared.methods is None else _methods(prepared.methods),
        entries=prepared.account.entries,
    )


def _largest(products: pl.DataFrame) -> list[list[str]]:
    rows = products.sort(-pl.max_horizontal("sold", "forecast"), "product").head(_MOST_PRODUCTS)
    return [
        [name, figure(sold), figure(forecast), figure(sd), figure(stock / forecast if forecast else None)]
        for name, sold, forecast, sd, stock in rows.iter_rows()
    ]


def _methods(methods: pl.DataFrame) -> list[list[str]]:
    rows = []
    for kind, label in _KINDS.items():
        if len(own := methods.filter(kind=kind).sort("weight", descending=True, maintain_order=True)):
            used = own.filter(pl.col("weight") >= 0.1).select("method", "weight").rows()
            mixture = ", ".join(f"{method} {percent(weight, 0)}" for method, weight in used)
            rows.append([label, mixture, f"{own['products'][0]:,}", figure(own["units"][0])])
    return rows
