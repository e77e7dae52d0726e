"""A plan's limits as docks with prices: what a use costs, and which cost each use would justify.

If every node has a priced limit of one kind in every week, adding one amount to all their costs changes no
order. That common level is therefore set directly from the prices, and the steps find only the differences.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.receiving.docks import ALIKE, NEXT, Docks, work
from dockprice.receiving.money import Rates, marginal_costs, money
from dockprice.scenario.calendars import Calendar, always_open
from dockprice.scenario.limits import LimitPrices
from dockprice.searching.adherence import Plan
from dockprice.searching.steps import Curves
from dockprice.simulation.records import Flow

_WORLDS = 250  # that costs are tuned on
# A curve has points where these parts of the worlds would fill the dock, and at these parts of today's use.
_FILLED = np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1])
_NEARBY = np.array([0, 0.5, 0.85, 1, 1.15, 2])


def other_money(flows: Floats, holding_rate: float) -> dict[str, Floats]:
    """What sparing the docks may cost elsewhere, from `flows[..., Flow]`."""
    return {
        "freight": flows[..., Flow.FREIGHT],
        "holding": flows[..., Flow.MEAN_STOCK_VALUE] * holding_rate * 7 / 365,
        "lost_sales": flows[..., Flow.LOST_SALES],
        "dearer_purchases": flows[..., Flow.DEARER_PURCHASES],
    }


@dataclass(frozen=True)
class DockCosts:
    """A `real` use is by `[row, week, world]` of the plan, and other arrays are by `[row, week]`."""

    plan: Plan
    prices: LimitPrices
    docks: Docks  # whose periods are the rows' weeks

    @classmethod
    def of(cls, plan: Plan, open_days: Calendar | None, start: date) -> "DockCosts | None":
        """None if no limit has a price."""
        capacity, shape = plan.capacity, plan.amount.shape
        if capacity.prices is None:
            return None
        is_open = (open_days or always_open(capacity.node_count)).is_open(start, 7 * shape[1])
        # A group is open when any of its nodes is.
        is_open = plan.members @ np.tile(is_open, (len(capacity.loads), 1)).astype(float) > 0
        days = np.where(plan.stored, 1, is_open.reshape(*shape, 7).sum(axis=2))
        limit, yard = np.nan_to_num(plan.amount) * (days > 0), np.zeros(shape)
        yard[:, 0] = 0 if capacity.yard is None else capacity.yard
        queues = (plan.target | plan.ceiling) & ~plan.stored
        overtime = np.where(queues, capacity.prices.most_overtime(limit), np.inf)
        followed_by = np.where(np.arange(shape[1]) < shape[1] - 1, NEXT, np.full(shape, ALIKE))
        docks = Docks._make(part.ravel() for part in (limit, overtime, days, followed_by, yard))
        return cls(plan, capacity.prices, docks)

    @cached_property
    def priced(self) -> Bools:
        """The limits that give way at their price. A closed dock stays closed, whatever waiting costs."""
        over, _, _, wait, _ = self.prices
        stated = ~np.isnan(np.fmax(np.fmax(over, wait), self._idle))
        return stated & (self.docks.limit.reshape(stated.shape) > 0)

    def money(self, real: Floats) -> dict[str, Floats]:
        """What overtime, waiting and idle time cost on average, at the user's own prices."""
        rates = Rates._make(
            np.nan_to_num(rate).ravel() for rate in (self.prices.over_cost, self.prices.wait_cost, self._idle)
        )
        found = money(self.docks, rates, self._work(real))
        return dict(zip(Rates._fields, found.reshape(-1, *self.priced.shape), strict=True))

    def weighed(self, real: Floats) -> float:
        """The money that the search lowers. It is more where a price is missing."""
        return float(money(self.docks, self._weights, self._work(real)).sum())

    def queue(self, real: Floats) -> Floats:
        """What is waiting when each week begins, in the shape of `real`."""
        return work(self.docks, self._work(real)).queue.reshape(real.shape)

    def curves(self, use: Floats, real: Floats) -> Curves:
        """For the `priced` limits, in their own measure. `real` is what may come where `use` is expected."""
        real, cells, docks = real[:, :, :_WORLDS], np.flatnonzero(self.priced), self.docks
        mean = real.mean(axis=2, keepdims=True)
        factor = np.divide(real, mean, out=np.ones(real.shape), where=mean > 0).reshape(use.size, -1)
        load, expected = self._work(factor * use.reshape(-1, 1).clip(0)), use.reshape(-1, 1)[cells]
        limit, overtime = docks.limit[cells, None], docks.overtime[cells, None]
        room = limit - work(docks, load).queue[cells]
        # Where nothing is left to chance, the points on either side of the limit must still differ.
        fills = [
            np.quantile((room + extra).clip(0) / factor[cells].clip(0.1), _FILLED, axis=1).T
            + 1e-5 * limit * (_FILLED - 0.5)
            for extra in (0, np.where(np.isfinite(overtime), overtime, limit))
        ]
        tried = np.sort(np.hstack([*fills, expected * _NEARBY]).clip(0))
        costs = marginal_costs(docks, self._weights, load, cells, factor[cells], tried)
        return Curves(self.priced, tried - expected, np.maximum.accumulate(costs, axis=1))

    def not_worth_meeting(self, use: Floats, real: Floats, costs: Floats) -> Bools:
        """The priced limits whose cost already charges at least half of what a unit off them costs."""
        curves, avoided = self.curves(use, real), np.zeros(use.shape)
        avoided[self.priced] = [
            np.interp(0, *curve) for curve in zip(curves.change, curves.cost, strict=True)
        ]
        return self.priced & (np.sign(self.plan.off(use)) * (avoided - costs) <= np.abs(avoided) / 2)

    def suggested_limits(self, real: Floats) -> Floats:
        """The crew that costs least in overtime and idle pay together. NaN unless both have a price."""
        over, under = self.prices.over_cost, self.prices.under_cost
        known = self.priced & (over + under > 0)
        level = np.divide(over, over + under, out=np.zeros(over.shape), where=known)
        rank = np.ceil(level * real.shape[2] - 1).clip(0).astype(np.int64)
        return np.where(known, np.take_along_axis(np.sort(real), rank[:, :, None], axis=2)[:, :, 0], np.nan)

    def _work(self, real: Floats) -> Floats:
        """By `[period, world]`. The miss of a limit with no price is left out, and burdens no later week."""
        hard = (self.plan.target | self.plan.ceiling) & ~self.priced
        most = np.where(hard.ravel(), self.docks.limit, np.inf)
        return np.minimum(real.reshape(len(most), -1), most[:, None])

    @cached_property
    def _idle(self) -> Floats:
        return np.where(self.plan.ceiling, np.nan, self.prices.under_cost)

    @cached_property
    def _weights(self) -> Rates:
        """Work over a limit is never free for want of a price. What waits in a week with none, such as a
        closure, weighs as in the limit's other weeks.
        """
        over, _, _, wait, _ = self.prices
        wait = np.where(np.isnan(wait), np.where(np.isnan(over), self._idle, over), wait)
        wait = np.where(np.isnan(wait), np.fmax.reduce(wait, axis=1, keepdims=True), wait)
        only_idle = self.plan.target & np.isnan(np.fmax(over, self.prices.wait_cost))
        rates = np.where(only_idle, self._idle, over), wait, self._idle
        return Rates._make(np.nan_to_num(rate).ravel() for rate in rates)
