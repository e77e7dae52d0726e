"""A search's result in the shape that the pages read."""

from pathlib import Path

import numpy as np
import polars as pl

from dockprice.report.search import findings, saving, verdict
from dockprice.report.search.files import limit_table
from dockprice.report.search.weekly_charts import load_by_week
from dockprice.report.wording import OFF_PLAN, weeks_text
from dockprice.scenario.limits import Load
from dockprice.scenario.model import Scenario, row_owners
from dockprice.scenario.usage import usage
from dockprice.scheduling.products import open_order_lines
from dockprice.searching.result import SearchResult
from dockprice.web.models import Figure, LimitRow, Money, MoneyPart, Outcome
from dockprice.web.views import amount_column, write_view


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
        headline=verdict.headline(summary, result.weeks),
        advice=verdict.advice(result),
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
        **({} if result.by_vendor is None else {"expected": _expected(result)}),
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


def _expected(result: SearchResult) -> pl.DataFrame:
    if (rows := result.loads_by_vendor) is None:
        assert result.by_vendor is not None
        units = pl.col("arriving").cast(pl.Float64).sum()
        rows = result.by_vendor.group_by("vendor", "node", "week").agg(units=units)
    names = {Load(*load[:2]).label: amount_column(*load[:2]) for load in result.loads}
    return rows.rename(names, strict=False).filter(pl.col("units") >= 0.5)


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
    supply, loads = catalogue.supply, {amount_column(*load[:2]): load for load in result.loads}
    each = pl.DataFrame(dict(zip(loads, usage(catalogue, list(loads.values())).T, strict=True))).with_columns(
        name=catalogue.names.gather(row_owners(supply.start)),
        vendor=pl.Series(scenario.network.vendors.names).gather(supply.vendor),
    )
    # A case is the vendor's own. An order from a vendor that does not supply the product takes another's.
    own, usual = (
        orders.select(keys).join(each.unique(keys, keep="first"), keys, "left", maintain_order="left")
        for keys in (["name", "vendor"], ["name"])
    )
    amounts = {name: own[name].fill_null(usual[name]) * orders["units"] for name in loads}
    return orders.with_columns(new_node="node", new_date="date", **amounts)
