"""A schedule's result in the shape that the pages read."""

from datetime import date
from pathlib import Path

import polars as pl

from dockprice.report.learned import learned_sentences
from dockprice.report.schedule import text
from dockprice.report.schedule.charts import load_chart, titled_limits
from dockprice.report.schedule.page import tiles
from dockprice.report.wording import count, day, number
from dockprice.scenario.limits import Load
from dockprice.scenario.model import Scenario
from dockprice.scheduling.result import AT_RISK, LIMIT_KEY, ScheduleResult
from dockprice.web.models import Figure, LimitRow, Outcome
from dockprice.web.views import ROOM, write_view

_A_MONDAY = date(2024, 1, 1)


def write_schedule_view(result: ScheduleResult, scenario: Scenario | None, folder: Path) -> str:
    """Returns the headline."""
    keys = result.load.select(LIMIT_KEY).unique().sort(LIMIT_KEY).with_row_index("row")
    load = result.load.join(keys, on=LIMIT_KEY, nulls_equal=True, maintain_order="left")
    weekly = load.filter(per="week")["date"]
    start = weekly[0] if len(weekly) else scenario.settings.start if scenario else _A_MONDAY
    causes = result.still_over.select(
        *LIMIT_KEY, "date", cause=pl.format("It holds {}.", "held_by"), remedy=pl.format("{}.", "would_clear")
    )
    cells = load.join(causes, on=[*LIMIT_KEY, "date"], how="left", nulls_equal=True).with_columns(
        week=pl.col("date") - pl.duration(days=(pl.col("date") - start).dt.total_days() % 7),
        kind=pl.lit("ceiling"),
        off_before=(pl.col("before") - pl.col("limit")).clip(0).round(6),
        off_after=(pl.col("after") - pl.col("limit")).clip(0).round(6),
    )
    if by_chance := bool(result.summary.chances_from):
        chance = pl.col("chance_over_after")
        figures = (
            one.round().cast(pl.Int64) for one in (100 * chance, pl.col("p10_after"), pl.col("p90_after"))
        )
        likely = pl.format(
            "It is {}% likely to be over. On 8 days in 10, it would get from {} to {}.", *figures
        )
        cells = cells.with_columns(
            before="expected_before",
            after="expected_after",
            off_before=pl.col("expected_over_before").round(1),
            off_after=pl.col("expected_over_after").round(1),
            cause=pl.when(chance >= AT_RISK).then(likely),
            remedy=None,
        )
    outcome = Outcome(
        headline=text.headline(result.summary),
        sentences=_sentences(result),
        figures=_figures(result),
        summary=result.summary.model_dump(mode="json", exclude_none=True),
        limits=_limit_rows(keys, scenario),
        weeks=cells["week"].unique().sort().to_list(),
    )
    orders = result.deliveries.rename(
        {"order": "name", "arrives_on": "date", "expected_on": "new_date", "reason": "note"}
    )
    write_view(
        folder,
        outcome,
        {rows["row"][0]: load_chart(title, rows, by_chance) for title, rows in titled_limits(load)},
        cells,
        orders=orders.with_columns(deliveries=1.0),
        changes=result.changes.with_columns(number=pl.int_range(pl.len()), size=text.sizes_in_words(result)),
        **({} if result.settled is None else {"settled": result.settled}),
    )
    if result.room:
        (folder / ROOM).write_bytes(result.room)
    return outcome.headline


def _limit_rows(keys: pl.DataFrame, scenario: Scenario | None) -> list[LimitRow]:
    network = scenario.network if scenario else None
    groups = (
        {name: [network.nodes.names[at] for at in own] for name, own in network.groups.items()}
        if network
        else {}
    )
    rows = []
    for key in keys.to_dicts():
        counts = Load(key["measure"], key["category"]).label
        label, members = f"{key['node']} ({counts} a {key['per']})", groups.get(key["node"], [key["node"]])
        rows.append(LimitRow(**key, label=label, members=members, flow="receive", counts=counts))
    return rows


def _sentences(result: ScheduleResult) -> list[str]:
    summary = result.summary
    window = (
        f"Unless it has a window of its own, an order may come {count(summary.early, 'day')} earlier or "
        f"{count(summary.late, 'day')} later, and not before {day(summary.today)}."
    )
    overload = (
        f"The overload is all the work above a limit, added up over docks and days. {text.verdict(summary)}"
    )
    others = {
        "overdue, undated, on a closed day or under a minimum; flagged.csv lists them": len(result.flagged),
        "to be topped up to a vendor's minimum; top_ups.csv has the lines": summary.orders_topped_up,
    }
    rows = result.reading.sentence if result.reading else ""
    learned = learned_sentences(summary.learned) if summary.learned else []
    listed = (f"Orders {what}: {number(some)}." for what, some in others.items() if some)
    return list(
        filter(
            None,
            [
                text.closed_days(result),
                text.caveat(result.warnings),
                overload,
                text.basis(summary),
                window,
                rows,
                *listed,
                *learned,
            ],
        )
    )


def _figures(result: ScheduleResult) -> list[Figure]:
    summary = result.summary
    if summary.chances_from:
        exceeded = [float(result.load[f"chance_over_{when}"].sum()) for when in ("before", "after")]
    else:
        exceeded = [
            len(result.load.filter(pl.col(when) > pl.col("limit") + 1e-6)) for when in ("before", "after")
        ]
    rows = [
        *tiles(summary),
        ("Days or weeks over a limit", number(exceeded[0]), number(exceeded[1])),
        ("Orders to move", "", number(summary.orders_moved)),
        ("Orders to another dock", "", number(summary.orders_to_other_nodes)),
        ("Locked orders", "", number(summary.orders_locked)),
    ]
    return [Figure(label=label, before=before, after=after) for label, before, after in rows]
