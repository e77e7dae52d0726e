"""The page of a calibration, and the words that it shares with the terminal."""

from pathlib import Path

import polars as pl

from dockprice.exports.account import examples
from dockprice.report.charts import BLUE, GREY, INK, Chart, hover
from dockprice.report.page import write_page
from dockprice.report.wording import MISSING, count, percent
from dockprice.tracking.calibration.result import CalibrationResult, CalibrationSummary

_NODES_SHOWN, _CHANGES_SHOWN = 20, 200


def write_calibration_page(result: CalibrationResult, path: Path) -> None:
    changes = (
        result.changes.head(_CHANGES_SHOWN)
        .with_columns(pl.col("before").fill_null("not allowed"))
        .fill_null(MISSING)
    )
    write_page(
        path,
        "calibration/page.html",
        summary=result.summary,
        warnings=result.warnings,
        readings=result.readings,
        changed=changes_text(result),
        fit=fit_rows(result.summary),
        chart=_by_node(result.fit),
        changes=([name.capitalize() for name in changes.columns], changes.rows()),
        more_changes=len(result.changes) - len(changes),
    )


def fit_rows(summary: CalibrationSummary) -> tuple[list[str], list[list[str]]]:
    fits = {
        f"{count(summary.weeks_held_out, 'week')} held out": (
            summary.held_out_before,
            summary.held_out_after,
        ),
        f"{count(summary.weeks, 'week')} fitted": (summary.fitted_before, summary.fitted_after),
    }
    return ["Simulated against real orders", "Before", "After"], [
        [f"{what}, {weeks}", *(percent(getattr(misfit, name)) for misfit in pair)]
        for weeks, pair in fits.items()
        if pair[0]
        for name, what in (("by_vendor", "Units sent to another node"), ("by_node", "Miss in nodes' totals"))
    ]


def changes_text(result: CalibrationResult) -> str:
    summary, corrected = result.summary, result.changes.filter(table="arrival_corrections")
    ignoring, before, after = summary.vendors_ignoring_costs, summary.held_out_before, summary.held_out_after
    sentences = [
        f"Freight changed on {count(summary.routes_changed, 'route')}." * bool(summary.routes_changed),
        "Orders only narrow freight down, and a search will allow for what is still uncertain."
        * (result.scenario.network.freight_draws is not None),
        f"Added to sourcing, because they were used: {count(summary.routes_added, 'route')}."
        * bool(summary.routes_added),
        f"Searches will not count on the costs to move orders from {examples(ignoring)}." * bool(ignoring),
        f"What is still missed is corrected for at {count(len(corrected), 'node')}." * bool(len(corrected)),
        "Nothing was changed: the orders differ from the scenario by no more than chance."
        * (not len(result.changes)),
        "With one week of orders, none could be held out to test the fit." * (before is None),
    ]
    if before and after and after.by_vendor > 1.05 * before.by_vendor + 0.005:
        sentences.append(
            "The fit is further from the weeks that were held out than the scenario was, so use it with care."
        )
    return " ".join(filter(None, sentences))


def _by_node(fit: pl.DataFrame) -> Chart:
    rows = fit.filter(pl.col("held_out") | ~pl.col("held_out").any())
    rows = rows.group_by("node", maintain_order=True).agg(pl.col("ordered", "before", "after").sum())
    worst = rows.sort((pl.col("ordered") - pl.col("before")).abs(), descending=True, maintain_order=True)
    rows = worst.head(_NODES_SHOWN).sort("ordered", maintain_order=True)
    bar, tick = (
        {"type": "bar", "orientation": "h"},
        {"symbol": "line-ns", "size": 20, "line": {"width": 2.5, "color": INK}},
    )
    series: dict[str, tuple[str, dict]] = {
        "before": ("Simulated before", bar | {"marker": {"color": GREY}}),
        "after": ("Simulated after", bar | {"marker": {"color": BLUE}}),
        "ordered": ("Really ordered", {"mode": "markers", "marker": tick}),
    }
    tip = hover("%{y}", "%{fullData.name}: %{x:,.0f}")
    traces = [
        {"name": name, "x": rows[column].to_list(), "y": rows["node"].to_list(), "hovertemplate": tip, **look}
        for column, (name, look) in series.items()
    ]
    layout = {"xaxis": {"title": {"text": "Units ordered"}, "showgrid": True}, "yaxis": {"showgrid": False}}
    return Chart("Units ordered for each node, real and simulated", traces, layout, 90 + 30 * len(rows))
