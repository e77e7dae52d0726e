"""Say so where another setting would help."""

from collections.abc import Iterator

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.scenario.distributions import lead_time_moments
from dockprice.scenario.model import NO_DAY, Scenario, by_week, row_owners, sums_by_owner
from dockprice.scenario.settings import Settings
from dockprice.searching.adherence import Plan

_WEEKS = 4
_WIDE_RANGE = 0.8  # from p10 to p90, as a part of what is expected
_WORTH_SAYING = 0.005  # of the plan, or of demand
_MUCH_PROMISED = 0.1  # of a week's demand


def ahead_advice(plan: Plan, use: Floats) -> Iterator[str]:
    """Advise buying ahead if moving each node's own work up to a few weeks earlier would mend much."""
    own = np.zeros((len(use), 1), bool)
    own[: plan.capacity.shape[0]] = True
    off = plan.off(use) * plan.scale * plan.counted * ~plan.stored
    over, under = off.clip(0), (-off).clip(0)
    room = np.where(plan.planned & ~plan.floor, np.nan_to_num(plan.amount - use).clip(0) * plan.scale, np.inf)
    spare = np.where(plan.target | plan.floor, over, use * plan.scale) * own  # A later week can give this up.
    mended = 0.0
    for later in range(1, use.shape[1]):
        for week in range(later - 1, max(later - _WEEKS, 0) - 1, -1):
            moved = np.maximum(
                np.minimum(over[:, later], room[:, week]), np.minimum(under[:, week], spare[:, later])
            )
            mended += float((np.minimum(moved, over[:, later]) + np.minimum(moved, under[:, week])).sum())
            for left, at in (over, later), (spare, later), (room, week), (under, week):
                left[:, at] = (left[:, at] - moved).clip(0)
    if mended > max(_WORTH_SAYING * plan.units, np.abs(off).sum() / 4):
        yield (
            f"Buying ahead is off, and could mend up to {mended / np.abs(off).sum():.0%} of what is left. "
            f"To use it, search again with {_WEEKS} weeks ahead (ahead_weeks = {_WEEKS} under [buying])."
        )


def truck_advice(plan: Plan, use: Floats, p10: Floats, p90: Floats) -> Iterator[str]:
    """Warn where a single truck is much of a week's work, so that the expected arrivals say little."""
    received = plan.counted & ~plan.stored
    spread, whole = (float((part * plan.scale)[received].sum()) for part in (p90 - p10, use))
    if spread > _WIDE_RANGE * whole > 0:
        yield (
            f"Real weeks will differ from these figures by about {spread / whole / 2:.0%} either way, and "
            "costs cannot prevent it: a few large trucks make up each week, and may come early or late. "
            "If a vendor here stands for many, set shared_lead_times = false under [buying]."
        )


def large_order_advice(settings: Settings, unsettled: float) -> Iterator[str]:
    """`unsettled` is the part of the plan that is missed for no reason but the search's own."""
    if not settings.buying.split_large_orders and unsettled > 2 * _WORTH_SAYING:
        yield (
            f"About {unsettled:.0%} of the plan is missed needlessly, as happens where large orders move "
            "whole. If your buyers can split them, set split_large_orders = true under [buying]."
        )


def promise_advice(scenario: Scenario) -> Iterator[str]:
    """Warn where so much has a promised date that a late truck would change a dock's week."""
    catalogue, orders, capacity = scenario.catalogue, scenario.catalogue.open_orders, scenario.capacity
    limited = (capacity.members.T @ capacity.planned.any(axis=1)).reshape(-1, capacity.node_count).any(axis=0)
    due = (
        (orders.expected_day != NO_DAY)
        & (orders.expected_day < scenario.settings.days)
        & limited[orders.node]
    )
    promised, weekly = orders.units[due].sum(dtype=float), catalogue.forecasts.mean[:, 0].sum()
    if scenario.network.delivery_shifts is None and promised > _MUCH_PROMISED * weekly * limited.mean():
        yield (
            f"Promised dates are taken as certain, for {promised:,.0f} units on order, so the ranges are too "
            "narrow if trucks miss their day. Say how often they do in a table delivery_shifts, which "
            "prepare learns from past orders."
        )


def bridging_advice(scenario: Scenario) -> Iterator[str]:
    """Advise bridging if much demand would go unserved before the cheapest vendors can deliver."""
    catalogue, supply, settings = scenario.catalogue, scenario.catalogue.supply, scenario.settings
    if settings.buying.bridge or len(supply.vendor) == len(catalogue):
        return
    owner, lead = (
        row_owners(supply.start),
        lead_time_moments(scenario.network.vendors.lead_time)[0][supply.delivers_like[:, 0]],
    )
    usual = np.lexsort((supply.unit_cost, owner))[supply.start[:-1]][owner]
    margin = settings.economics.lost_sale_penalty * (
        catalogue.terms.price[owner, 0] - supply.unit_cost[usual]
    )
    daily = by_week(catalogue.forecasts.mean, 1)[:, 0] / 7
    held = sum(sums_by_owner(rows.start, rows.units) for rows in (catalogue.inventory, catalogue.open_orders))
    lost = daily[owner] * lead[usual] - np.maximum(np.asarray(held)[owner], daily[owner] * lead)
    saved = np.maximum.reduceat(
        lost.clip(0) * (supply.unit_cost - supply.unit_cost[usual] < margin), supply.start[:-1]
    )
    if saved.sum() > _WORTH_SAYING * daily.sum() * settings.days:
        yield (
            f"Bridging is off. Products run out before their usual vendor delivers, and a faster one could "
            f"save about {saved.sum():,.0f} units of sales. To use it, set bridge = true under [buying]."
        )
