"""Receipts against what each search predicted, and against the plan."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import polars as pl
from scipy import stats

from dockprice.base.arrays import Floats
from dockprice.base.problems import InputError, Problem
from dockprice.exports.account import examples
from dockprice.scenario.corrections import IF_CALIBRATED, correction_table
from dockprice.scenario.limits import KINDS
from dockprice.scenario.model import Scenario
from dockprice.scenario.references import floats
from dockprice.tracking.causes import CAUSES, split_misses, total
from dockprice.tracking.coverage import Record
from dockprice.tracking.files import with_names
from dockprice.tracking.predictions import Prediction, as_replanned
from dockprice.tracking.received import in_weeks, received, summed
from dockprice.tracking.result import Accuracy, TrackingResult, TrackingSummary
from dockprice.tracking.shrinking import FALSE_ALARMS, shrunk
from dockprice.tracking.slips import PLACE, may_be_slip
from dockprice.tracking.vendors import judge_vendors
from dockprice.tracking.verdict import LEAST_SD, biases, verdict

_SHOWN = (
    *("node", "week", "measure", "capacity", "predicted", "p10", "p90", "received"),
    *("category", "kind", "searched_on", "weeks_ahead", "replanned", "in_range"),
)
_miss = pl.col("received") - pl.col("predicted")


class NoOverlapError(InputError):
    """The receipts cover no whole week of any search."""


def compare(
    searches: Sequence[Prediction],
    receipts: Record,
    orders: Record | None = None,
    scenario: Scenario | None = None,
) -> TrackingResult:
    """Of two searches from the same day, the last given counts."""
    predictions = sorted({one.start: one for one in searches}.values(), key=lambda one: one.start)
    receipts, orders = _named(receipts, predictions, scenario), orders and _named(orders, predictions, None)
    warnings = [
        Problem("two results start on the same day, so only the last is tracked", code="file-not-used")
    ] * (len(predictions) < len(searches))
    tables, causes = [], []
    for at, prediction in enumerate(predictions):
        came = in_weeks(prediction, receipts)
        use = received(prediction, came, receipts, scenario)
        if np.isnan(use).all():
            until = prediction.weeks[-1] + timedelta(days=6)
            receipts.warn(
                "runs from {} to {}, which covers no whole week of ".format(*receipts.span)
                + f"the search for {prediction.start} to {until}",
                code="period-not-covered",
            )
            continue
        planned = as_replanned(predictions[at:])
        if orders:
            orders.whole_weeks([week for week in prediction.weeks if receipts.covers(week)])
        causes.append(
            split_misses(prediction, planned, came, receipts, orders).select(
                pl.lit(prediction.start).alias("searched_on"), pl.all()
            )
        )
        tables.append(_cells(prediction, use, causes[-1]))
    if not tables:
        raise NoOverlapError(receipts.warnings)
    if orders and not any(orders.covers(week) for one in predictions for week in one.weeks):
        orders.warn(
            "runs from {} to {}, which covers no whole week of a search, so it is not used".format(
                *orders.span
            ),
            code="period-not-covered",
        )
    if orders and (
        absent := set(receipts.rows["node"]) & set(predictions[-1].nodes) - set(orders.rows["node"])
    ):
        orders.warn(
            f"has no row for {examples(sorted(absent))}, where goods came; none is taken to be ordered there",
            code="missing-rows",
        )
    cells, all_causes, vendors = (
        pl.concat(tables),
        pl.concat(causes),
        judge_vendors(predictions, receipts, orders),
    )
    known = cells.drop_nulls("received")
    return TrackingResult(
        _summary(known, all_causes, vendors, _unseen(cells)),
        cells.select(_SHOWN).with_columns(pl.col(pl.Float64).round(3)),
        all_causes.with_columns(pl.col("units").round(3)),
        vendors,
        _corrections(known, predictions[-1].nodes),
        (*warnings, *receipts.warnings, *(orders.warnings if orders else ())),
        tuple(record.reading for record in (receipts, orders) if record and record.reading),
    )


def _named(record: Record, predictions: list[Prediction], scenario: Scenario | None) -> Record:
    record = with_names(
        record, "node", [node for one in predictions for node in one.nodes], "they are left out"
    )
    if vendors := [one.by_vendor["vendor"].unique() for one in predictions if one.by_vendor is not None]:
        record = with_names(record, "vendor", pl.concat(vendors), "nothing was predicted of them")
    if scenario:
        record = with_names(record, "product", scenario.catalogue.names, "they are counted like the others")
    return record


def _cells(prediction: Prediction, use: Floats, causes: pl.DataFrame) -> pl.DataFrame:
    """A row for each limit, and each node's plain units, in the weeks for which there are receipts."""
    plan, capacity, nodes = prediction.plan, prediction.capacity, len(prediction.nodes)
    limits, predicted = capacity.limits(prediction.nodes), prediction.predicted

    def by_node(cause: str) -> Floats:
        rows = causes.filter(pl.col("cause") == cause)
        return np.pad(summed(prediction, rows, floats(rows["units"])), ((0, len(use) - nodes), (0, 0)))

    def by_limit(cause: str) -> Floats:
        return plan.use_of((mix * by_node(cause)[:nodes]).reshape(capacity.shape))

    # Other loads change with plain units, at the node's mix, or the network's if it was to get nothing.
    by_load = predicted[: capacity.shape[0]].reshape(len(capacity.loads), nodes, -1)
    mix = (by_load + by_load.sum(axis=1, keepdims=True) / max(by_load[0].sum(), 1)) / (
        by_load[0] + by_load[0].sum(axis=0) / max(by_load[0].sum(), 1) + 1e-300
    )
    replanned = (predicted + by_limit("replanned")).clip(0)
    # A few large trucks make a range lopsided, and nothing inside it may count as far off.
    spread = np.maximum(prediction.p90 - predicted, predicted - prediction.p10) / stats.norm.ppf(0.9)
    # A later search that sends a node more also makes its week less certain.
    sd = np.maximum(spread, np.maximum(LEAST_SD * predicted, 1 / plan.scale))
    sd = np.hypot(
        sd, (replanned - predicted).clip(0) * np.nansum(spread[:nodes]) / max(predicted[:nodes].sum(), 1)
    )
    plain, tracked = np.arange(len(use))[:, None] < nodes, ~np.isnan(use).all(axis=0)
    # Leaving out the weeks in which a small dock got nothing would make it look busier than predicted.
    patchy = (np.isnan(use) & tracked & (predicted > 0)).any(axis=1, keepdims=True) & (prediction.p10 <= 0)
    row, week = np.nonzero((plan.planned | plain) & tracked & ~plan.stored)
    arrays = {
        "capacity": plan.amount,
        "predicted": predicted,
        "p10": prediction.p10,
        "p90": prediction.p90,
        "received": use,
        "replanned": replanned,
        "sd": np.where(patchy, np.nan, sd),
        "scale": plan.scale + 0 * predicted,
        "plain": plain & tracked,
        "off_predicted": plan.units_off(predicted),
        "off_received": plan.units_off(use),
        "plan_units": _shared_out(plan.weekly_units, plan.size * plan.scale * plan.counted),
        "correction": -by_node("correction"),
        "sent_elsewhere": by_limit("sent_elsewhere"),
        "late": by_node("late"),
    }
    loads = [capacity.loads[limits[at].load] for at in row]
    kinds = np.array([*KINDS, None])[np.where(plan.planned, plan.ceiling + 2 * plan.floor, -1)]
    names = {
        "node": [limits[at].place for at in row],
        "measure": [load.measure for load in loads],
        "category": [load.category for load in loads],
        "kind": kinds[row, week].tolist(),
    }
    cells = pl.DataFrame(names, dict.fromkeys(names, pl.String)).with_columns(
        week=pl.Series(prediction.weeks).gather(week),
        searched_on=prediction.start,
        weeks_ahead=week,
        **{name: array[row, week] for name, array in arrays.items()},
    )
    # A range is for the search's own costs. Later searches steer against the chance that they have seen, so
    # unless it moves with the orders that they moved, it holds more weeks than it should.
    slack, moved = 0.5 / pl.col("scale"), pl.col("replanned") - pl.col("predicted")
    return cells.fill_nan(None).with_columns(
        in_range=(pl.col("received") - moved).is_between(pl.col("p10") - slack, pl.col("p90") + slack)
    )


def _shared_out(weekly: Floats, sizes: Floats) -> Floats:
    """Each limit's part of wMAPD's denominator, so that one without receipts leaves it too."""
    return weekly * sizes / np.maximum(sizes.sum(axis=0), 1e-300)


def _unseen(cells: pl.DataFrame) -> list[str]:
    """The nodes that were all but sure to get goods, and have no receipts on file."""
    nodes = cells.filter("plain").group_by("node").agg(pl.col("received").count(), pl.col("p10").max())
    return nodes.filter(pl.col("received") == 0, pl.col("p10") > 0)["node"].sort().to_list()


def _summary(
    known: pl.DataFrame, causes: pl.DataFrame, vendors: pl.DataFrame, unseen: list[str]
) -> TrackingSummary:
    cell = [*PLACE, "week"]
    once = known.unique([*cell, "searched_on"], keep="first", maintain_order=True)
    # The same trucks fill all of a dock's measures, so each is only a share of one node-week.
    once = once.with_columns(share=1 / pl.len().over("node", "week", "searched_on"))
    once = once.with_columns(weight=pl.col("share") * pl.col("scale"))
    # The earliest prediction for a week rests least on orders that were known, so it tests the model most.
    earliest = once.unique(cell, keep="first", maintain_order=True)
    latest = known.filter(pl.col("searched_on") == pl.col("searched_on").max().over("week"))
    ignoring = vendors.filter(pl.col("follows_costs") == "no")["vendor"].sort().to_list()
    biased = biases(earliest)
    newest = once.unique(cell, keep="last", maintain_order=True)
    trust, sentence = verdict(earliest, newest, biased, len(ignoring), unseen)
    predicted = (pl.col("predicted") * pl.col("weight")).sum().clip(1)
    inside = pl.col("share") * pl.col("in_range")
    ranged = pl.col("share").filter(inside.is_not_null()).sum()
    accuracy = {
        "node_weeks": pl.struct("node", "week").n_unique(),
        "error": ((_miss.abs() * pl.col("weight")).sum() / predicted).round(6),
        "bias": ((_miss * pl.col("weight")).sum() / predicted).round(6),
        "coverage": (inside.sum() / ranged).fill_nan(None).round(6),
    }
    by_lead = once.group_by("weeks_ahead").agg(**accuracy).sort("weeks_ahead")
    first_seen = earliest.filter("plain").select("node", "week", "searched_on")
    sizes = total(causes.join(first_seen, on=first_seen.columns).with_columns(pl.col("units").abs()), "cause")
    by_cause, plan_units = dict(sizes.rows()), float(latest["plan_units"].sum())
    off_plan = {
        f"wmapd_{name}": round(float(latest[f"off_{name}"].sum()) / plan_units, 6) if plan_units else None
        for name in ("predicted", "received")
    }
    return TrackingSummary.model_validate(
        newest.select(**accuracy).row(0, named=True)
        | off_plan
        | {
            "verdict": sentence,
            "trust": trust,
            "first_week": known["week"].min(),
            "last_week": known["week"].max(),
            "searches": known["searched_on"].n_unique(),
            "by_weeks_ahead": [Accuracy.model_validate(row) for row in by_lead.to_dicts()],
            "biased": biased,
            "causes": {cause: round(by_cause[cause], 3) for cause in CAUSES if cause in by_cause},
            "vendors_ignoring_costs": ignoring,
        }
    )


def _corrections(known: pl.DataFrame, nodes: tuple[str, ...]) -> pl.DataFrame:
    """By node and weeks ahead: what came beyond what was simulated, shrunk by its standard error."""
    rows = known.filter("plain", pl.col("node").is_in(nodes)).drop_nulls("sd")
    beyond = pl.col("received") - pl.col("replanned") + pl.col("correction")
    # However narrow its range, a single slip is chance. Only one that recurs is corrected for.
    slip = pl.max_horizontal(pl.col("late").abs(), may_be_slip().abs())
    rows = rows.with_columns(sd=pl.max_horizontal("sd", slip / stats.norm.isf(FALSE_ALARMS / 2)))
    means = rows.group_by("node", "weeks_ahead").agg(
        units=beyond.mean(),
        **{IF_CALIBRATED: (beyond - pl.col("sent_elsewhere")).mean()},
        standard_error=(pl.col("sd") ** 2).sum().sqrt() / pl.len(),
    )
    grids = np.full((3, len(nodes), max(means["weeks_ahead"], default=0) + 1), np.nan)
    at = means["node"].cast(pl.Enum(nodes)).to_physical().to_numpy(), means["weeks_ahead"].to_numpy()
    grids[:, *at] = means.drop("node", "weeks_ahead").to_numpy().T
    kept = {
        name: np.column_stack(
            [shrunk(*week, looks=grid.shape[1]) for week in zip(grid.T, grids[2].T, strict=True)]
        )
        for name, grid in zip(("units", IF_CALIBRATED), grids, strict=False)
    }
    table = correction_table(nodes, **kept, miss=grids[0], standard_error=grids[2])
    return table.fill_nan(None).with_columns(pl.col(pl.Float64).round(3) + 0.0)
