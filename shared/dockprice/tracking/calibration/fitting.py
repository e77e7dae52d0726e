"""Fit every vendor's freight, find those that ignore costs, and correct for what is still missed."""

from dataclasses import replace
from datetime import timedelta
from itertools import groupby

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats
from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.exports.account import examples
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.model import Network, Scenario, row_owners
from dockprice.searching.optimiser import one_thread
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.compiling import compile_simulator
from dockprice.simulation.supply_chain import build_supply_chain, settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request
from dockprice.tracking.calibration.changes import list_changes
from dockprice.tracking.calibration.history import OrderHistory
from dockprice.tracking.calibration.posterior import DRAWS, Chains, draw_freight
from dockprice.tracking.calibration.purchases import OrderWeek, Routes
from dockprice.tracking.calibration.replay import Replay, replay
from dockprice.tracking.calibration.result import CalibrationResult, CalibrationSummary, Misfit
from dockprice.tracking.calibration.routing import fit_freight
from dockprice.tracking.calibration.sourcing import (
    COSTS,
    ROUTE,
    as_stated,
    following_vendors,
    numbered,
    sourcing_rows,
    with_routes_used,
)
from dockprice.tracking.shrinking import shrunk

_VENDORS_AT_ONCE = 100  # are held in memory, and learn together how far freight is off


def fit_scenario(
    given: Scenario,
    history: OrderHistory,
    hold_out: bool = True,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> CalibrationResult:
    """Each fit starts from the freight as the user stated it, and uses all of the history."""
    scenario = replace(
        given, settings=settled_settings(given), network=as_stated(given.network, history.freight)
    )
    stated, weeks = _prepared(scenario, history)
    compile_simulator(scenario, progress)
    progress("Simulating the weeks of the orders", 0)
    before = replay(given.network, weeks, workers)
    _refuse_missing_nodes(given.network, history, before)
    kept = len(weeks) - (-(-len(weeks) // 4) if hold_out and len(weeks) > 1 else 0)
    held_out = None
    if kept < len(weeks):
        progress("Fitting to all but the last weeks", 0)
        cut = history.orders.filter(pl.col("date") < weeks[kept].scenario.settings.start)
        network = _fitted(*_prepared(scenario, replace(history, orders=cut)), workers)[0]
        held_out = replay(network, weeks[kept:], workers)
    progress("Fitting to all weeks", 0)
    network, after = _fitted(stated, weeks, workers)
    fitted = replace(
        given, network=network, corrections=_corrections(replace(stated, network=network), after, workers)
    )

    changes, starts = list_changes(given, fitted), [week.scenario.settings.start for week in weeks]
    routes = changes.filter(table="sourcing")
    added = routes.filter(pl.col("before").is_null()).select(ROUTE).n_unique()
    summary = CalibrationSummary(
        first_week=starts[0],
        last_week=starts[-1],
        weeks=len(weeks),
        weeks_with_costs=sum(bool(week.costs.any()) for week in weeks),
        weeks_held_out=len(weeks) - kept,
        held_out_before=held_out and _misfit(Replay(before.ordered[kept:], before.simulated[kept:])),
        held_out_after=held_out and _misfit(held_out),
        fitted_before=_misfit(before),
        fitted_after=_misfit(after),
        routes_changed=routes.select(ROUTE).n_unique() - added,
        routes_added=added,
        vendors_ignoring_costs=[
            network.vendor_names[at] for at in np.flatnonzero(~following_vendors(network))
        ],
    )
    shown = (
        after.simulated if held_out is None else np.concatenate([after.simulated[:kept], held_out.simulated])
    )
    fit = pl.DataFrame({"week": starts, "held_out": np.arange(len(weeks)) >= kept}).join(
        pl.DataFrame({"node": network.nodes.names}), how="cross", maintain_order="left_right"
    )
    figures = {"ordered": after.ordered, "before": before.simulated, "after": shown}
    fit = fit.with_columns(**{name: units.sum(axis=1).ravel().round(3) for name, units in figures.items()})
    freight = (
        sourcing_rows(stated.network)
        .select(*ROUTE, *COSTS)
        .with_columns(**{f"{name}_fitted": getattr(network.sourcing, name) for name in COSTS})
    )
    return CalibrationResult(
        fitted,
        summary,
        changes,
        fit.select("node", "week", *figures, "held_out"),
        replace(history, freight=freight),
    )


def _refuse_missing_nodes(network: Network, history: OrderHistory, replayed: Replay) -> None:
    """Refuse orders that lack a node, since that would make its freight look too dear for any order."""
    parts = replayed.simulated.sum(axis=(0, 1)) / max(replayed.simulated.sum(), 1e-300)
    known, spread = history.nodes or network.nodes.names, np.count_nonzero(parts)
    if missing := [
        n
        for n, part in zip(network.nodes.names, parts, strict=True)
        if n not in known and 4 * spread * part > 1
    ]:
        raise InputError(
            f"the orders have no row for {examples(missing)}, to which the scenario sends goods. That is "
            f"not read as zero; if nothing was ordered there, add a row of 0 units",
            code="missing-rows",
        )


def _prepared(scenario: Scenario, history: OrderHistory) -> tuple[Scenario, list[OrderWeek]]:
    """The scenario with every route that was used, and the orders week by week."""
    network, start = scenario.network, scenario.settings.start
    reaches = np.isfinite(
        build_supply_chain(scenario.settings, network).geography.to_warehouse.cost_per_unit
    ).any(axis=1)
    network = with_routes_used(
        network, history.orders, [network.nodes.names[at] for at in np.flatnonzero(reaches)]
    )
    scenario = replace(scenario, network=network)
    orders = numbered(
        history.orders.join(sourcing_rows(network), on=ROUTE, how="semi", maintain_order="left"), network
    )
    if not len(orders):
        raise InputError(
            "no order is from a vendor of the scenario to one of its nodes, so there is nothing to fit",
            code="no-usable-rows",
        )
    weeks = []
    for (week,), own in orders.sort("date", maintain_order=True).group_by(
        week=(pl.col("date") - start).dt.total_days() // 7, maintain_order=True
    ):
        then = scenario.with_settings(start=start + timedelta(weeks=week))
        weeks.append(OrderWeek(then, history.costs_seen(then), own))
    return scenario, weeks


@one_thread
def _fitted(scenario: Scenario, weeks: list[OrderWeek], workers: int | None) -> tuple[Network, Replay]:
    """A vendor whose stated freight is clearly wrong gets the mean of the draws.

    It keeps that only if the simulator then comes closer to its orders. If not, its draws are in doubt too,
    and give no more than a spread about the stated freight.
    """
    stated, routes = scenario.network, Routes(scenario)
    draws, wrong, follows = _drawn(stated, routes, weeks)
    vendor, mean = row_owners(stated.sourcing.start), draws.mean(axis=0)

    def changed(vendors: Bools) -> Network:
        costs = {
            name: np.where(
                vendors[vendor],
                _rounded(getattr(stated.sourcing, name) + mean * step),
                getattr(stated.sourcing, name),
            )
            for name, step in zip(COSTS, routes.steps, strict=True)
        }
        return replace(
            stated,
            sourcing=stated.sourcing._replace(**costs),
            follows_costs=None if follows.all() else follows,
        )

    unchanged = replay(changed(wrong & False), weeks, workers)
    tried = replay(changed(wrong), weeks, workers) if wrong.any() else unchanged
    helps = wrong & (tried.misplaced < unchanged.misplaced)
    kept = Replay._make(np.where(helps[:, None], *pair) for pair in zip(tried, unchanged, strict=True))
    centre = routes.stated + mean * wrong[vendor]
    factors = np.divide(routes.stated + draws, centre, np.ones_like(draws), where=centre > 0).round(4)
    return replace(changed(helps), freight_draws=factors if helps.any() else None), kept


def _drawn(stated: Network, routes: Routes, weeks: list[OrderWeek]) -> tuple[Floats, Bools, Bools]:
    """Changes by `[draw, row of Sourcing]`, whose freight is clearly wrong, and who follows the costs."""
    start, follows = stated.sourcing.start, following_vendors(stated).copy()
    draws, wrong = np.zeros((DRAWS, start[-1])), np.zeros(len(follows), bool)
    active = np.unique(np.concatenate([week.orders["vendor"] for week in weeks]))
    groups = -(-len(active) // _VENDORS_AT_ONCE)
    for _, group in groupby(
        routes.purchases(weeks), lambda pair: np.searchsorted(active, pair[0]) * groups // len(active)
    ):
        chains = {}
        for vendor, purchases in group:
            best, found = fit_freight(purchases, bool(follows[vendor]))
            wrong[vendor], follows[vendor] = best.any(), follows[vendor] if found is None else found
            chains[vendor] = Chains(purchases, bool(follows[vendor]), best, vendor)
        if wrong[list(chains)].any():
            for vendor, own in zip(chains, draw_freight(list(chains.values())), strict=True):
                draws[:, start[vendor] : start[vendor + 1]] = own
    return draws, wrong, follows


def _corrections(scenario: Scenario, fitted: Replay, workers: int | None) -> Floats:
    """What each node was still sent beyond the simulation. It applies only to what is yet to be ordered."""
    network, weeks = scenario.network, len(fitted.ordered)
    fill = network.vendors.fill_rate[: fitted.ordered.shape[1], None]
    misses = ((fitted.ordered - fitted.simulated) * fill).sum(axis=1)
    totals = fitted.ordered.sum(axis=2, keepdims=True)
    either = (fitted.ordered + fitted.simulated) / 2
    by_chance = (Routes(scenario).concentration[:, None] * either * (totals - either)).sum(
        axis=(0, 1)
    ) / weeks
    variance = np.maximum(by_chance, misses.var(axis=0, ddof=1) if weeks > 1 else 0) / weeks
    kept = shrunk(misses.mean(axis=0), np.where(variance > 0, np.sqrt(variance), np.nan))
    if not kept.any():
        return kept[:, None]
    request = Request(np.zeros((len(kept), scenario.settings.weeks)), scenario.settings.seed)
    free = run_shards(
        CompiledEngine(scenario.settings, network), catalogue_shards(scenario), request, workers
    )
    new = free.new_arrivals.sum(axis=0) / np.maximum(free.arrivals.sum(axis=0), 1e-300)
    return np.outer(kept, new).round(1)


def _rounded(costs: Floats) -> Floats:
    return pl.Series(costs).round_sig_figs(4).to_numpy()


def _misfit(replayed: Replay) -> Misfit:
    total = max(replayed.ordered.sum(), 1e-300)
    by_node = np.abs((replayed.ordered - replayed.simulated).sum(axis=1)).sum()
    return Misfit(by_vendor=round(replayed.misplaced.sum() / total, 6), by_node=round(by_node / total, 6))
