"""A checked scenario, held as arrays.

Nodes, regions, vendors and products are sorted by name, and every other table by its keys, so nothing
depends on the order of input rows. Days count from `start`. An array by `[product, week]` may have any
number of columns from one up: its last column holds for all later weeks.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.problems import Problem
from dockprice.scenario.calendars import Calendar
from dockprice.scenario.limits import Capacity
from dockprice.scenario.settings import Settings

NO_DAY = -(2**40)
LARGEST = 1e9  # of a quantity or a sum of money that a what-if or a log of decisions may give
_OWNERS_AT_ONCE = 2**17


class NodeKind(IntEnum):
    CROSS_DOCK = 0
    STORAGE = 1
    WAREHOUSE = 2


class Nodes(NamedTuple):
    names: tuple[str, ...]
    kind: Ints
    latitude: Floats  # NaN where unknown
    longitude: Floats
    processing_days: Floats


class Regions(NamedTuple):
    names: tuple[str, ...]
    preferred_node: Ints  # always a warehouse
    share: Floats  # sums to 1
    latitude: Floats  # the preferred node's where not given, so possibly NaN
    longitude: Floats


class Vendors(NamedTuple):
    names: tuple[str, ...]
    lead_time: Floats  # [vendor, day]: the chance of arriving that many days after the order
    fill_rate: Floats


class Sourcing(NamedTuple):
    """Where each vendor may deliver. Vendor v has the rows `start[v]:start[v + 1]`, sorted by node."""

    start: Ints
    node: Ints
    cost_per_unit: Floats
    cost_per_weight: Floats
    extra_lead_days: Ints

    def times(self, factors: Floats) -> "Sourcing":
        """With each route's freight multiplied by its factor."""
        return self._replace(
            cost_per_unit=self.cost_per_unit * factors, cost_per_weight=self.cost_per_weight * factors
        )


class Lanes(NamedTuple):
    origin: Ints
    destination: Ints
    days: Floats
    cost_per_unit: Floats
    cost_per_weight: Floats


@dataclass(frozen=True)
class Network:
    nodes: Nodes
    regions: Regions
    vendors: Vendors
    sourcing: Sourcing
    lanes: Lanes | None  # None: every node has a lane to every warehouse and storage node, by coordinates
    open_days: Calendar | None = None  # of the nodes; None where all are always open
    delivery_days: Calendar | None = None  # of the vendors
    groups: dict[str, tuple[int, ...]] = field(default_factory=dict)  # the nodes that share each crew
    min_order_value: Floats | None = None  # [vendor]: the least worth of one purchase order
    follows_costs: Bools | None = None  # [vendor]: whether its orders heed capacity costs; None where all do
    # [vendor, place in SHIFTS], with a last row for any other vendor; None where promised dates are certain
    delivery_shifts: Floats | None = None
    # [draw, row of Sourcing]: equally likely factors on its freight; None where freight is certain
    freight_draws: Floats | None = None

    @property
    def vendor_names(self) -> tuple[str, ...]:
        """Without the repeats at the end of `vendors`, which stand for other lead times or fill rates."""
        return tuple(dict.fromkeys(self.vendors.names))


class Products(NamedTuple):
    """Fixed facts, by `[product]`."""

    weight: Floats
    case_pack: Ints
    review_days: Ints
    first_review_day: Ints


class Terms(NamedTuple):
    """Buying terms by `[product, week]` of the order. Files give one column; a what-if may give more.

    The minimum and the maximum, like the case pack, are those of the cheapest vendor that states them.
    """

    price: Floats
    min_order: Floats  # 0 where there is none
    max_order: Floats  # infinite where there is none
    service_level: Floats  # NaN where the scenario's applies


class Forecasts(NamedTuple):
    """Weekly demand by `[product, week]`. Weeks past the horizon count towards the last orders' cover."""

    mean: Floats
    sd: Floats


class Supply(NamedTuple):
    """Who supplies each product. Product p has the rows `start[p]:start[p + 1]`, here and below."""

    start: Ints
    vendor: Ints
    unit_cost: Floats
    delivers_like: Ints  # [row, week]: the row of `Vendors` whose lead time and fill rate apply


class VendorTerms(NamedTuple):
    """What each vendor asks for a product, by the rows of `Supply`."""

    case_pack: Ints
    min_order: Floats  # [row, week], as in `Terms`
    max_order: Floats
    min_delivery: Floats  # the least to one node; 0 where there is none
    lead_days: Floats  # as stated, or NaN for the vendor's own. `delivers_like` carries it.


class Handling(NamedTuple):
    """What a product means for a warehouse, by `[product]`. NaN or null where it is not known."""

    category: pl.Series
    units_per_pallet: Floats
    volume: Floats  # of a unit
    receive_minutes: Floats
    shelf_life_days: Floats


class Inventory(NamedTuple):
    """One that was read in parts has 32-bit numbers. `Catalogue.take` gives the 64 that engines need."""

    start: Ints
    node: Ints
    units: Ints
    ready_day: Ints  # above 0 for stock that is still on a lane or being processed
    to_place: Bools  # received from a vendor and not yet placed


class OpenOrders(NamedTuple):
    start: Ints
    node: Ints
    vendor: Ints
    units: Ints
    ordered_day: Ints  # NO_DAY where not given
    expected_day: Ints  # NO_DAY where not given; it wins where both are


class DemandShares(NamedTuple):
    """A product's own regional shares, which sum to 1. A product with no rows uses the regions'."""

    start: Ints
    region: Ints
    share: Floats


Dense = TypeVar("Dense", Products, Terms, Forecasts, VendorTerms, Handling)
Ragged = TypeVar("Ragged", Supply, Inventory, OpenOrders, DemandShares)


@dataclass(frozen=True)
class Catalogue:
    """All that is known by product."""

    names: pl.Series
    products: Products
    terms: Terms
    forecasts: Forecasts
    supply: Supply
    inventory: Inventory
    open_orders: OpenOrders
    demand_shares: DemandShares
    vendor_terms: VendorTerms | None = None  # None where every vendor has the product's terms
    handling: Handling | None = None

    def __len__(self) -> int:
        return len(self.names)

    def take(self, products: Ints) -> "Catalogue":
        """The catalogue of these products alone, in the order given."""
        return Catalogue(
            self.names.gather(products),
            _take_dense(self.products, products),
            _take_dense(self.terms, products),
            _take_dense(self.forecasts, products),
            _take_ragged(self.supply, products),
            _take_ragged(self.inventory, products),
            _take_ragged(self.open_orders, products),
            _take_ragged(self.demand_shares, products),
            self.vendor_terms and _take_dense(self.vendor_terms, rows_of(self.supply.start, products)[1]),
            self.handling and _take_dense(self.handling, products),
        )

    def terms_by_vendor(self) -> VendorTerms:
        if self.vendor_terms:
            return self.vendor_terms
        owner = row_owners(self.supply.start)
        terms = (column[owner] for column in (self.products.case_pack, *self.terms[1:3]))
        return VendorTerms._make([*terms, np.zeros(len(owner)), np.full(len(owner), np.nan)])

    def known_handling(self) -> Handling:
        unknown = np.full(len(self), np.nan)
        categories = pl.repeat(None, len(self), dtype=pl.String, eager=True)
        return self.handling or Handling(categories, unknown, unknown, unknown, unknown)


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    network: Network
    catalogue: Catalogue
    capacity: Capacity
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    corrections: Floats | None = None  # [node, week]: units that really come beyond what is simulated

    @property
    def follows_costs(self) -> Bools:
        """By `[product]`. A product goes by the vendor that has its lowest unit cost."""
        supply, follows = self.catalogue.supply, self.network.follows_costs
        if follows is None:
            return np.ones(len(self.catalogue), bool)
        return follows[
            supply.vendor[np.lexsort((supply.unit_cost, row_owners(supply.start)))[supply.start[:-1]]]
        ]

    def with_settings(self, **changes: object) -> "Scenario":
        """A copy with other top-level settings. A change to None is no change."""
        return replace(self, settings=self.settings.changed(**changes))

    def with_search(self, **changes: object) -> "Scenario":
        """The same for the options under `[search]`."""
        return self.with_settings(search=self.settings.search.changed(**changes))

    def with_buying(self, **changes: object) -> "Scenario":
        """The same for those under `[buying]`."""
        return self.with_settings(buying=self.settings.buying.changed(**changes))


def row_starts(owners: Ints, count: int) -> Ints:
    """The `start` array of a table whose rows are sorted by `owners`."""
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))]).astype(np.int64)


def row_owners(start: Ints) -> Ints:
    """The product or vendor that each row belongs to."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def sums_by_owner(start: Ints, values: np.ndarray) -> Floats:
    """The sum of each product's rows. It is taken in parts, since the rows may be very many."""
    sums = []
    for first in range(0, len(start) - 1, _OWNERS_AT_ONCE):
        part = start[first : first + _OWNERS_AT_ONCE + 1]
        sums.append(np.bincount(row_owners(part), values[part[0] : part[-1]], len(part) - 1))
    return np.concatenate(sums, dtype=float)


def rows_of(start: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """The `start` array of a table that holds these owners' rows in turn, and the rows that it takes."""
    counts = start[owners + 1] - start[owners]
    taken = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    return taken, np.repeat(start[owners] - taken[:-1], counts) + np.arange(taken[-1])


def by_week(values: np.ndarray, weeks: int) -> np.ndarray:
    """A `[row, week]` array with exactly `weeks` columns."""
    return values[:, np.minimum(np.arange(weeks), values.shape[1] - 1)]


def _take_dense(table: Dense, products: Ints) -> Dense:
    columns: list[Any] = [column[products] for column in table]
    return type(table)(*columns)


def _take_ragged(table: Ragged, products: Ints) -> Ragged:
    start, rows = rows_of(table.start, products)
    columns: list[Any] = [column[rows] for column in table[1:]]
    return type(table)(
        start, *(each.astype(np.int64) if each.dtype == np.int32 else each for each in columns)
    )
