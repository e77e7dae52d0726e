"""A search's result in the shape that the pages read."""

from pathlib import Path

import numpy as np
import polars as pl

from dockprice.report.search import findings, saving
from dockprice.report.search.files import limit_table
from dockprice.report.search.page import headline
from dockprice.report.search.weekly_charts import load_by_week
from dockprice.report.wording import OFF_PLAN, weeks_text
from dockprice.scenario.model import Scenario, row_owners
from dockprice.scheduling.products import open_order_lines
from dockprice.searching.result import SearchResult
from dockprice.web.models import Figure, LimitRow, Money, MoneyPart, Outcome
from dockprice.web.views import write_view


def write_search_view(scenario: Scenario, result: SearchResult, folder: Path) -> str:
    """Returns the headline."""
    plan, summary, labels = result.plan, result.summary, findings.row_labels(result)
    limits = [
        LimitRow(
            row=row,
            label=labels[row],
            node=limit.place,
            members=[result.nodes[node] for node in limit.nodes],
            per="week",
            counts=result.loads[limit.load].label,
            measure=result.loads[limit.load].measure,
            category=result.loads[limit.load].category,
            flow=result.loads[limit.load].flow,
        )
        for row, limit in enumerate(result.limits)
        if plan.planned[row].any()
    ]
    cells = limit_table(result).select(
        *("week", "kind", "cost", "suggested_limit"),
        row=np.repeat(np.arange(len(labels)), len(result.weeks)),
        date="week",
        limit="capacity",
        before="without_costs",
        after="with_costs",
        off_before=plan.off(result.without_costs).ravel().round(3),
        off_after=plan.off(result.with_costs).ravel().round(3),
        cause="explanation",
    )
    bound = [findings.bound_sentence(summary)] * findings.says_bound(summary)
    outcome = Outcome(
        headline=headline(summary, result.weeks),
        sentences=[OFF_PLAN, *bound, *summary.notes],
        figures=[
            Figure(label=label, before=was, after=now) for label, was, now in findings.comparison_rows(result)
        ],
        summary=summary.model_dump(mode="json"),
        limits=limits,
        weeks=list(result.weeks),
        money=None if summary.saving is None else _money(result),
    )
    write_view(
        folder,
        outcome,
        {limit.row: load_by_week(result, limit.row) for limit in limits},
        cells.filter(pl.col("row").is_in([limit.row for limit in limits])),
        orders=_orders(scenario, result),
        **({} if result.by_vendor is None else {"expected": _expected(result.by_vendor)}),
    )
    return outcome.headline


def _money(result: SearchResult) -> Money:
    return Money(
        weeks=weeks_text(result.weeks),
        parts=[
            MoneyPart(label=label, before=was, after=now, saving=saved)
            for label, was, now, saved in saving.saving_rows(result.summary)
        ],
        comparison=saving.comparison_sentence(result),
        method=saving.method_sentences(result),
    )


def _expected(by_vendor: pl.DataFrame) -> pl.DataFrame:
    sums = by_vendor.group_by("vendor", "node", "week").agg(amount=pl.col("arriving").cast(pl.Float64).sum())
    return sums.filter(pl.col("amount") >= 0.5)


def _orders(scenario: Scenario, result: SearchResult) -> pl.DataFrame:
    """Those that are already placed, and those of the first week. A search keeps no later ones."""
    catalogue = scenario.catalogue
    placed = open_order_lines(scenario).select(
        *("vendor", "node", "units"),
        name=catalogue.names.gather(row_owners(catalogue.open_orders.start)),
        date=pl.col("due").cast(pl.Date),
        note=pl.lit("already ordered"),
    )
    new = result.orders.select(
        *("vendor", "node", pl.col("units").cast(pl.Float64)),
        name="product",
        date="expected_on",
        note=pl.format("to order on {}", "order_date"),
    )
    orders = pl.concat([placed, new], how="vertical_relaxed")
    product = orders["name"].cast(pl.Enum(catalogue.names)).to_physical()
    known = catalogue.known_handling()
    return orders.with_columns(new_node="node", new_date="date", category=known.category.gather(product))
