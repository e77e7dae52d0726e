"""The page of plan against actual."""

from pathlib import Path

import polars as pl

from dockprice.report.charts import BLUE, INK, ORANGE, UNDER_TO_OVER, Chart, hover
from dockprice.report.page import write_page
from dockprice.report.wording import count, day, number, percent, shorten
from dockprice.scenario.limits import Load, amount_text
from dockprice.tracking.causes import CAUSES
from dockprice.tracking.result import TrackingResult, TrackingSummary
from dockprice.tracking.slips import PLACE

_DOCKS_IN_MAP, _DOCKS_DRAWN, _VENDORS_SHOWN = 30, 8, 20
_miss = pl.col("received") - pl.col("predicted")


def write_tracking_page(result: TrackingResult, path: Path) -> None:
    write_page(path, "tracking/page.html", **tracking_content(result))


def tracking_content(result: TrackingResult) -> dict[str, object]:
    summary, docks = result.summary, _docks(result)
    ignoring = result.vendors.filter(follows_costs="no").sort("units", descending=True, maintain_order=True)
    return dict(  # noqa: C408
        summary=summary,
        warnings=result.warnings,
        readings=result.readings,
        accuracy=accuracy_rows(summary),
        biased=[
            [
                bias.node,
                Load(bias.measure, bias.category).label,
                number(bias.off, signed=True),
                percent(bias.part, 0, signed=True),
            ]
            for bias in summary.biased
        ],
        heat_map=_heat_map(dict(list(docks.items())[:_DOCKS_IN_MAP])),
        docks=len(docks),
        by_week={name: _by_week(name, rows) for name, rows in list(docks.items())[:_DOCKS_DRAWN]},
        causes=[
            (CAUSES[cause], units)
            for cause, units in sorted(summary.causes.items(), key=lambda item: -item[1])
        ],
        ignoring=[
            [vendor, amount_text(units)]
            for vendor, units in ignoring.head(_VENDORS_SHOWN)["vendor", "units"].rows()
        ],
        corrected=result.corrections.filter(pl.col("units") != 0)["node"].n_unique(),
    )


def accuracy_rows(summary: TrackingSummary) -> tuple[list[str], list[list[str]]]:
    return ["Predicted", "Dock-weeks", "Error", "Bias", "In range"], [
        [
            f"{count(row.weeks_ahead, 'week')} before" if row.weeks_ahead else "As the week began",
            number(row.node_weeks),
            percent(row.error),
            percent(row.bias, signed=True),
            percent(row.coverage, 0),
        ]
        for row in summary.by_weeks_ahead
    ]


def _docks(result: TrackingResult) -> dict[str, pl.DataFrame]:
    """Each dock's weeks as first predicted, moved by what later searches changed, as in the verdict.

    Biased docks come first, and then the furthest off.
    """
    rows = result.tracking.unique([*PLACE, "week"], keep="first", maintain_order=True).sort(
        "week", maintain_order=True
    )
    moved = (pl.col("predicted", "p10", "p90") + pl.col("replanned") - pl.col("predicted")).clip(0)
    kept = pl.col("replanned") == pl.col("predicted")
    rows = rows.with_columns(moved, in_range=pl.when(kept).then("in_range"))
    rows = rows.with_columns(pl.col("in_range").fill_null(pl.col("received").is_between("p10", "p90")))
    biased = [(bias.node, bias.measure, bias.category) for bias in result.summary.biased]

    def urgency(item: tuple[tuple, pl.DataFrame]) -> tuple[int, float]:
        share = (
            item[1]
            .select(_miss.abs().sum() / pl.max_horizontal("received", "predicted").sum().clip(1).sqrt())
            .item()
        )
        return biased.index(item[0]) if item[0] in biased else len(biased), -share

    docks = sorted(rows.partition_by(PLACE, as_dict=True).items(), key=urgency)
    return {
        node if (measure, category) == ("units", None) else f"{node}, {Load(measure, category).label}": own
        for (node, measure, category), own in docks
        if own["received"].count()
    }


def _heat_map(docks: dict[str, pl.DataFrame]) -> Chart:
    weeks = sorted({week for rows in docks.values() for week in rows["week"]})
    parts, texts, tips = [], [], []
    for rows in docks.values():
        rows = pl.DataFrame({"week": weeks}).join(rows, on="week", how="left", maintain_order="left")
        part = rows.select(_miss / pl.col("predicted").clip(1)).to_series()
        parts.append(part.to_list())
        texts.append(
            [
                ""
                if off is None
                else (percent(off, 0, signed=True) if off < 10 else "far more") + " *" * (inside is False)
                for off, inside in zip(part, rows["in_range"], strict=True)
            ]
        )
        tips.append([[number(cell) for cell in row] for row in rows["received", "predicted"].rows()])
    trace = {
        "type": "heatmap",
        "x": [day(week, year=len(weeks) > 52) for week in weeks],
        "y": list(docks),
        "z": parts,
        "customdata": tips,
        "text": texts,
        "texttemplate": "%{text}" * (len(weeks) <= 14),
        "textfont": {"size": 11, "color": INK},
        "hovertemplate": hover("%{y}, %{x}", "Received %{customdata[0]}, predicted %{customdata[1]}"),
        "hoverongaps": False,
        "colorscale": UNDER_TO_OVER,
        "zmin": -0.6,
        "zmax": 0.6,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    names = {
        "tickvals": list(docks),
        "ticktext": [shorten(name, 30) for name in docks],
        "autorange": "reversed",
        "showgrid": False,
    }
    layout = {"xaxis": {"side": "top"}, "yaxis": names, "margin": {"t": 30}}
    return Chart("Received against predicted, by dock and week", [trace], layout, 50 + 24 * len(docks))


def _by_week(name: str, rows: pl.DataFrame) -> Chart:
    reach = {
        "array": (rows["p90"] - rows["predicted"]).clip(0).to_list(),
        "arrayminus": (rows["predicted"] - rows["p10"]).clip(0).to_list(),
        "color": BLUE,
        "width": 5,
    }
    line = {"symbol": "line-ew", "size": 28, "line": {"width": 2, "color": INK}}
    # A ceiling that is far off would flatten the rest.
    rows = rows.with_columns(
        pl.when(pl.col("capacity") <= 3 * pl.max_horizontal("received", "predicted").max()).then("capacity")
    )
    series = {
        "capacity": ("Plan", {"marker": line}),
        "predicted": ("Predicted", {"marker": {"color": BLUE, "size": 7}, "error_y": reach}),
        "received": ("Received", {"marker": {"color": ORANGE, "size": 11, "symbol": "diamond"}}),
    }
    weeks, tip = (
        [day(week, year=len(rows) > 52) for week in rows["week"]],
        hover("%{x}", "%{fullData.name}: %{y:,.4~r}"),
    )
    traces = [
        {
            "name": label,
            "x": weeks,
            "y": rows[column].to_list(),
            "mode": "markers",
            "hovertemplate": tip,
            **look,
        }
        for column, (label, look) in series.items()
    ]
    return Chart(
        f"{name}: plan, prediction and receipts by week", traces, {"yaxis": {"rangemode": "tozero"}}, 230
    )
