"""From the orders that were placed to what each of their routes would have cost."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import Scenario, row_owners, rows_of
from dockprice.scenario.references import floats, ints
from dockprice.scenario.usage import usage
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.supply_chain import SupplyChain, build_supply_chain
from dockprice.tracking.calibration.routing import Purchases

_PURCHASES = 160  # of a vendor: the latest
_MIX = 8  # products that stand for an order whose own are not known
_SPREAD, _SPREAD_IF_UNSTATED, _LEAST_LEFT = 0.25, 1.0, 0.05


class OrderWeek(NamedTuple):
    """A week of orders, and the costs that it saw."""

    scenario: Scenario  # starting in that week
    costs: Floats
    orders: pl.DataFrame  # vendor and node by number, product by name, date, units


class Routes:
    """The scenario's freight, with its settings settled."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._chain = scenario, build_supply_chain(scenario.settings, scenario.network)
        supply = scenario.catalogue.supply
        self._product = row_owners(supply.start)
        self._demand = scenario.catalogue.forecasts.mean.mean(axis=1)[self._product] + 1e-9
        by_vendor = np.lexsort((scenario.catalogue.products.weight[self._product], supply.vendor))
        ends = np.searchsorted(supply.vendor[by_vendor], np.arange(1, len(scenario.network.vendor_names)))
        self._supplied = np.split(by_vendor, ends)
        loads = scenario.capacity.loads
        self._usage = usage(scenario.catalogue, loads) * [load.flow == "receive" for load in loads]

    @cached_property
    def concentration(self) -> Floats:
        """By `[vendor]`: the sum of the squares of its products' parts of its demand."""
        return np.array(
            [((own / own.sum()) ** 2).sum() or 1.0 for own in map(self._demand.take, self._supplied)]
        )

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """By row of `Sourcing`, for a change of 1: the cost per unit, and per weight.

        That is the stated freight. Where none is stated, it is the usual cost of moving goods between nodes.
        """
        sourcing, moves = self._scenario.network.sourcing, self._chain.geography.to_warehouse
        lanes = np.isfinite(moves.cost_per_unit) & (moves.cost_per_unit + moves.cost_per_weight > 0)
        usual = (
            [part[lanes].mean() for part in moves[:2]]
            if lanes.any()
            else [self._chain.settings.remote_shipping_cost or 1.0, 0.0]
        )
        return np.where(self.stated, sourcing.cost_per_unit, usual[0]), np.where(
            self.stated, sourcing.cost_per_weight, usual[1]
        )

    @cached_property
    def stated(self) -> np.ndarray:
        """By row of `Sourcing`: whether it has any freight."""
        sourcing = self._scenario.network.sourcing
        return sourcing.cost_per_unit + sourcing.cost_per_weight > 0

    def purchases(self, weeks: list[OrderWeek]) -> Iterator[tuple[int, Purchases]]:
        """Of each vendor that has products, a choice of nodes, and orders in these weeks."""
        chains = [build_supply_chain(week.scenario.settings, week.scenario.network) for week in weeks]
        rows = pl.concat(
            week.orders.with_columns(
                at=at, day=(pl.col("date") - week.scenario.settings.start).dt.total_days()
            )
            for at, week in enumerate(weeks)
        )
        names = self._scenario.catalogue.names
        rows = rows.with_columns(
            pl.col("product").cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64).fill_null(-1)
        )
        # The sum of a week's smaller purchases says little beside its largest ones.
        rows = rows.filter((pl.col("product") >= 0) | (pl.col("product").max().over("vendor", "at") < 0))
        for (vendor,), own in rows.sort("vendor", "at", "day", "product").group_by(
            "vendor", maintain_order=True
        ):
            has_choice = np.diff(self._scenario.network.sourcing.start[vendor : vendor + 2])[0] > 1
            if (
                has_choice
                and len(self._supplied[vendor])
                and (found := self._of_vendor(vendor, own, weeks, chains))
            ):
                yield vendor, found

    def _of_vendor(
        self, vendor: int, rows: pl.DataFrame, weeks: list[OrderWeek], chains: list[SupplyChain]
    ) -> Purchases | None:
        sourcing, catalogue, geography = (
            self._scenario.network.sourcing,
            self._scenario.catalogue,
            self._chain.geography,
        )
        routes = np.arange(sourcing.start[vendor], sourcing.start[vendor + 1])
        nodes, supplied = sourcing.node[routes], self._supplied[vendor]
        keys, purchase = np.unique(rows["at", "day", "product"].to_numpy(), axis=0, return_inverse=True)
        seen = np.zeros((len(keys), len(routes)))
        np.add.at(seen, (purchase.ravel(), np.searchsorted(nodes, ints(rows["node"]))), floats(rows["units"]))
        usable = np.flatnonzero(~self._near_closure(vendor, nodes, weeks)[keys[:, 0]])[-_PURCHASES:]
        if not len(usable):
            return None
        keys, seen = keys[usable], seen[usable]

        own = dict(zip(self._product[supplied].tolist(), supplied.tolist(), strict=True))
        volume = np.cumsum(self._demand[supplied])
        mix = supplied[np.searchsorted(volume, (np.arange(_MIX) + 0.5) / _MIX * volume[-1])].tolist()
        parts = [[own[product]] if product in own else mix for product in keys[:, 2].tolist()]
        counts, supply = np.array([len(part) for part in parts]), np.concatenate(parts)
        purchase, product = np.repeat(np.arange(len(keys)), counts), self._product[supply]
        # A whole vendor's order is worth as many products as its week's units are spread over.
        worth = np.where(
            counts == 1,
            1.0,
            seen.sum(axis=1)
            / np.bincount(keys[:, 0], seen.sum(axis=1))[keys[:, 0]]
            / self.concentration[vendor],
        )

        weight = catalogue.products.weight[product][:, None]
        freight = sourcing.cost_per_unit[routes] + sourcing.cost_per_weight[routes] * weight
        moves = geography.to_warehouse
        onward = moves.cost_per_unit[nodes] + moves.cost_per_weight[nodes] * weight[:, :, None]
        reached = np.isfinite(onward[0]).any(axis=0)
        demand = self._shares(product)[:, reached] + 1e-12
        per_unit, per_weight = (step[routes] for step in self.steps)
        return Purchases(
            seen * (worth / seen.sum(axis=1))[:, None],
            purchase,
            demand / (demand.sum(axis=1) * counts[purchase])[:, None],
            (freight[:, :, None] + onward)[:, :, reached],
            self._capacity_costs(vendor, routes, supply, keys[purchase], weeks, chains),
            np.maximum(per_unit + per_weight * weight, 1e-12),
            np.where(self.stated[routes], _LEAST_LEFT - 1, 0.0),
            np.where(self.stated[routes], _SPREAD, _SPREAD_IF_UNSTATED),
        )

    def _shares(self, products: Ints) -> Floats:
        """`[product, warehouse]`."""
        geography, own = self._chain.geography, self._scenario.catalogue.demand_shares
        start, rows = rows_of(own.start, products)
        shares = np.zeros((len(products), len(geography.warehouse_node)))
        np.add.at(shares, (row_owners(start), geography.preferred[own.region[rows]]), own.share[rows])
        shares[np.diff(start) == 0] = np.bincount(
            geography.preferred, geography.region_share, shares.shape[1]
        )
        return shares

    def _capacity_costs(
        self,
        vendor: int,
        routes: Ints,
        supply: Ints,
        keys: Ints,
        weeks: list[OrderWeek],
        chains: list[SupplyChain],
    ) -> Floats:
        sourcing, charges = self._scenario.network.sourcing, np.zeros((len(supply), len(routes)))
        for at in (at for at in np.unique(keys[:, 0]) if weeks[at].costs.any()):
            parts = np.flatnonzero(keys[:, 0] == at)
            like = self._scenario.catalogue.supply.delivers_like[supply[parts], :1]
            columns = np.broadcast_arrays(
                vendor, like, sourcing.node[routes], keys[parts, 1:2] + sourcing.extra_lead_days[routes]
            )
            chances = arrival_chances(chains[at], Orders(*(column.ravel() for column in columns)))
            chances[:, -1] += 1 - chances.sum(axis=1)  # The last week's cost holds after it.
            costs = weeks[at].costs.reshape(self._usage.shape[1], -1, chances.shape[1])[
                :, sourcing.node[routes]
            ]
            charges[parts] = np.einsum(
                "prw,lrw,pl->pr",
                chances.reshape(len(parts), len(routes), -1),
                costs,
                self._usage[supply[parts]],
            )
        return charges

    def _near_closure(self, vendor: int, nodes: Ints, weeks: list[OrderWeek]) -> np.ndarray:
        """Which weeks are near a closure. Orders then avoid the closed dock whatever its freight."""
        calendar, days = self._scenario.network.open_days, 7 + int(self._chain.deliveries.lead_late[vendor])
        return np.array(
            [
                calendar is not None and calendar.is_closed(week.scenario.settings.start, days)[nodes].any()
                for week in weeks
            ]
        )
