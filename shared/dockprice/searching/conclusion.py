"""Put a finished search's findings together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.advice import ahead_advice, large_order_advice, truck_advice
from dockprice.searching.bound import Bound
from dockprice.searching.by_vendor import by_vendor, loads_by_vendor
from dockprice.searching.choices import Choices
from dockprice.searching.explanation import Evidence, explain
from dockprice.searching.freight import freight_note
from dockprice.searching.journal import Journal
from dockprice.searching.permissions import best_permissions
from dockprice.searching.result import Reason, SearchResult, Summary, TradeOff
from dockprice.searching.setup import Setup
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.records import Flow
from dockprice.simulation.result import order_table
from dockprice.simulation.work import Totals


class Validated(NamedTuple):
    """The best costs under one cap, simulated on the whole catalogue. A cap of 0 stands for no costs."""

    cap: float
    iteration: int
    costs: Floats  # by limit
    at_cap: Bools
    totals: Totals
    wmapd: float
    misfit: (
        float  # units off plan, with the limits' weights and any margin; money counts by what a unit is worth
    )
    stopped_because: str
    money: dict[str, float]  # by what it is spent on; empty where no limit has a price


def conclude(
    journal: Journal, tried: list[Validated], promoted: Validated, choices: Choices, bound: Bound
) -> SearchResult:
    """`tried` starts with no costs, and then the highest cap."""
    setup, plan, settings, after = journal.setup, journal.plan, journal.setup.settings, promoted.totals
    error = np.sqrt(plan.use_of(after.trial_variance)) * (1.0 if setup.measures_noise else np.nan)
    use, in_flight, tuned = (
        plan.use_of(after.arrivals),
        plan.use_of(after.in_flight),
        journal.iterations[promoted.iteration].arrivals,
    )
    searched = promoted if promoted.cap else tried[1]
    real, docks = journal.real(use, after), journal.docks
    evidence = Evidence(
        setup,
        plan,
        in_flight,
        plan.use_of(after.settled),
        use,
        error,
        tuned,
        promoted.at_cap,
        choices,
        bound,
        docks.not_worth_meeting(use, real, searched.costs) if docks else journal.priced,
    )
    deviations, parts = explain(evidence)
    if after.by_draw is not None and promoted.wmapd > plan.wmapd(use):
        parts[Reason.UNCERTAIN_FREIGHT] = promoted.wmapd - plan.wmapd(use)
    p10, p90 = np.quantile(real, [0.1, 0.9], axis=2)
    advice = [] if settings.buying.ahead_weeks else list(ahead_advice(plan, use))
    advice += truck_advice(plan, use, p10, p90) if settings.buying.shared_lead_times else ()
    advice += large_order_advice(settings, parts.get(Reason.UNSETTLED, 0.0))
    loads = setup.capacity.loads
    compared = sorted(tried, key=lambda other: other.cap) if len(tried) > 2 else []
    return SearchResult(
        nodes=setup.network.nodes.names,
        weeks=tuple(settings.week_starts),
        summary=_summary(journal, tried, promoted, searched, evidence, parts, advice),
        costs=plan.prices_of(promoted.costs),
        capacity=plan.amount,
        ceiling=setup.capacity.ceiling,
        in_flight=in_flight,
        without_costs=plan.without_costs,
        with_costs=use,
        standard_error=error,
        orders=order_table(settings, setup.network, after),
        iterations=tuple(journal.iterations),
        deviations=deviations,
        permissions=best_permissions(evidence, journal.chain),
        trade_offs=tuple(
            TradeOff(one.cap, one.wmapd, one.totals.availability, one.totals.freight, one is promoted)
            for one in compared
        ),
        floor=setup.capacity.floor,
        loads=loads,
        further=setup.capacity.further,
        limit_costs=promoted.costs,
        p10=p10,
        p90=p90,
        chance_over=np.where(
            plan.ceiling, (real > plan.amount[:, :, None] + 0.5 / plan.scale[:, :, None]).mean(axis=2), np.nan
        ),
        early=_early(setup, after),
        stock=_stock(setup, tried[0].totals, after),
        by_vendor=by_vendor(journal.chain, settings, setup.network, after, tried[0].totals),
        corrections=setup.corrections,
        suggested_limit=docks.suggested_limits(real) if docks else None,
        loads_by_vendor=loads_by_vendor(journal.chain, settings, setup.network, after, loads)
        if loads[1:]
        else None,
    )


def _summary(
    journal: Journal,
    tried: list[Validated],
    promoted: Validated,
    searched: Validated,
    evidence: Evidence,
    parts: dict[Reason, float],
    advice: list[str],
) -> Summary:
    setup, plan, settings, before, after = (
        journal.setup,
        journal.plan,
        journal.setup.settings,
        tried[0].totals,
        promoted.totals,
    )
    noise = float(
        np.sqrt(((evidence.standard_error * plan.scale)[plan.units_off(evidence.use) > 0] ** 2).sum())
    )
    was, now = (
        plan.misses(use, setup.network.nodes.names, tuple(settings.week_starts))
        for use in (plan.without_costs, evidence.use)
    )
    splits = settings.buying.split_large_orders
    return Summary(
        method=settings.search.method,
        wmapd_before=tried[0].wmapd,
        wmapd_after=journal.iterations[promoted.iteration].wmapd,
        wmapd_validated=promoted.wmapd,
        wmapd_standard_error=noise / plan.units if setup.measures_noise else None,
        wmapd_lower_bound=evidence.bound.wmapd,
        best_iteration=promoted.iteration,
        simulations=len(journal.iterations),
        stopped_because=searched.stopped_because,
        availability_before=before.availability,
        availability_after=after.availability,
        fill_rate_before=before.fill_rate,
        fill_rate_after=after.fill_rate,
        freight_before=before.freight,
        freight_after=after.freight,
        max_cost=searched.cap,
        products=setup.products,
        sampled_products=setup.sampled_products,
        seed=settings.seed,
        off_plan=parts,
        notes=[*setup.notes, *_notes(journal, tried, promoted, searched), *advice],
        over_before=was.over,
        over_after=now.over,
        under_before=was.under,
        under_after=now.under,
        worst_before=was.worst,
        worst_after=now.worst,
        worst_part_after=now.worst_part,
        holding_before=before.holding(settings.economics.holding_rate),
        holding_after=after.holding(settings.economics.holding_rate),
        after_horizon_before=round(before.after_horizon, 6),
        after_horizon_after=round(after.after_horizon, 6),
        ahead_weeks=settings.buying.ahead_weeks,
        split_large_orders=splits,
        large_order_units=settings.buying.large_order_units if splits else None,
        large_order_saving=settings.economics.large_order_saving if splits else None,
        ceiling_chance=settings.search.ceiling_chance,
        saving=sum(tried[0].money.values()) - sum(promoted.money.values()) if promoted.money else None,
        money_before=tried[0].money,
        money_after=promoted.money,
    )


def _notes(
    journal: Journal, tried: list[Validated], promoted: Validated, searched: Validated
) -> Iterator[str]:
    any_tried = any(step.costs.any() for step in journal.iterations)
    if searched.stopped_because == "deadline":
        yield "The deadline ended the search" + (
            ", so the best costs so far were promoted."
            if any_tried
            else " before any costs were tried, so all costs are 0."
        )
    if tried[1].misfit < promoted.misfit:
        yield f"Higher costs would reach {tried[1].wmapd:.1%} off plan, but lose too much availability."
    elif promoted is tried[0] and any_tried:
        yield "No costs that were tried did better than none, so all costs are 0."
    if journal.setup.settings.search.ceiling_chance and (journal.priced & journal.plan.ceiling).any():
        yield (
            "The chance asked for is not applied to ceilings with prices, whose prices say what is worth it."
        )
    if promoted.totals.by_draw is not None:
        yield freight_note(promoted.wmapd, journal.plan.wmapd(journal.plan.use_of(promoted.totals.arrivals)))
    if not journal.setup.measures_noise:
        yield "With a single trial, the range of real arrivals leaves out the chance in order quantities."


def _early(setup: Setup, totals: Totals) -> pl.DataFrame:
    assert totals.rows.early is not None
    rows = totals.rows.early
    keys = rows["vendor"], rows["category"].rank("dense").fill_null(0).cast(pl.Int64), rows["week"]
    first, group = grouped(*(key.to_numpy() for key in keys))
    return rows[first].with_columns(
        vendor=pl.Series(setup.network.vendors.names).gather(rows["vendor"][first]),
        week=pl.Series(setup.settings.week_starts).gather(rows["week"][first]),
        **{name: np.bincount(group, rows[name].to_numpy()).astype(float) for name in ("units", "value")},
    )


def _stock(setup: Setup, before: Totals, after: Totals) -> pl.DataFrame:
    columns = {
        f"{name}_{when}": totals.flows[:, flow].copy()
        for name, flow in (("units", Flow.MEAN_STOCK), ("value", Flow.MEAN_STOCK_VALUE))
        for when, totals in (("before", before), ("after", after))
    }
    return pl.DataFrame({"week": setup.settings.week_starts, **columns})
