"""What an engine is given, and what it gives back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from scipy import sparse

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.limits import UNITS, Load
from dockprice.scenario.model import Catalogue, by_week
from dockprice.simulation.records import Flow

FEWEST_PAIRED = 4  # trials, since it takes two pairs to measure their error
FREIGHT = "freight"  # the population that has its products once for each draw of an uncertain freight
_WEIGHTED = (
    "in_flight",
    "arrivals",
    "trial_variance",
    "outcome_variance",
    "received",
    "after_horizon",
    "flows",
    "unsteered",
)


@dataclass(frozen=True)
class Shard:
    """Products that are simulated together and count with the same weight."""

    catalogue: Catalogue
    trials: Ints  # [product]
    noise_scale: Floats  # [product]: how many products' variance between trials this one's stands for
    weight: float = 1.0  # the sampling scaling factor
    stratum: int = 0
    # [trial of a product, day]: units to order on review days, in place of the buying rule.
    planned_orders: Ints | None = None
    # [product, day]: units that customers ask for, in place of draws from the forecast.
    actual_demand: Ints | None = None
    # Whether only the mean is wanted, which can then be made far less noisy. Trials come in pairs, and each
    # product has its own draws of the trucks' lead times. The first trial still shares the trucks that can
    # change its first week's orders, since those orders are kept.
    independent: bool = False
    follows_costs: bool = True  # If not, `run_shard` simulates it with no costs.
    freight_draw: int | None = None  # of the network's `freight_draws`; None for the stated freight

    @property
    def paired(self) -> Bools:
        """By product: whether every second trial mirrors the one before."""
        return np.asarray(self.independent & (self.trials >= FEWEST_PAIRED) & (self.trials % 2 == 0))


@dataclass(frozen=True)
class Request:
    """One simulation."""

    costs: Floats  # [load × node, week], per measure of the load
    seed: int
    population: str = "full"  # or "sample", or FREIGHT
    purpose: str = "step"
    weeks: int | None = None  # to play, if fewer than the horizon that the costs and arrivals cover
    first_trial: int = 0  # of each product; its others follow on
    response_width: float = 0.0  # τ, in money; 0 measures no response
    keep_orders: bool = False  # the first week's orders, and what the bound and the ranges need
    keep_decisions: bool = False
    keep_closing: bool = False
    loads: tuple[Load, ...] = (UNITS,)
    ahead_width: float = 0.0  # τ for the response between weeks


class Rows(NamedTuple):
    """Tables with the columns of `records`, and products by name. None where not asked for."""

    orders: pl.DataFrame | None = None
    purchases: pl.DataFrame | None = None  # This, `trucks` and `early` are described in `kept_rows`.
    decisions: pl.DataFrame | None = None
    stock: pl.DataFrame | None = None
    open_orders: pl.DataFrame | None = None
    trucks: pl.DataFrame | None = None
    early: pl.DataFrame | None = None


@dataclass(frozen=True)
class Sums:
    """Sums over a shard's products of their means over trials.

    Arrivals are expected ones, by `[load × node, week]`. For a load that is stored, they are the stock.
    """

    products: int
    weight: float
    stratum: int
    in_flight: Floats  # from orders placed before the start
    arrivals: Floats  # from new orders
    squares: Floats  # of each product's `arrivals`
    trial_variance: Floats  # of `arrivals`
    received: Floats  # as drawn, from all orders
    after_horizon: float  # units expected later
    flows: Floats  # [week, Flow]
    half_response: sparse.csr_array | None  # This plus its transpose is the response; it is less to send.
    rows: Rows
    outcome_variance: Floats | None = None  # of what a single trial's orders are expected to bring
    unsteered: Floats | None = None  # the part of `arrivals` that no cost can move
    freight_draw: int | None = None  # the shard's, in the population FREIGHT

    def __post_init__(self) -> None:
        _add_missing_flows(self)


@dataclass(frozen=True)
class Totals:
    """Estimates for the whole catalogue."""

    in_flight: Floats
    new_arrivals: Floats
    sampling_variance: Floats
    trial_variance: Floats
    received: Floats
    after_horizon: float
    flows: Floats
    response: sparse.csr_array | None  # d arrivals / d costs, node-weeks flattened in C order
    rows: Rows
    outcome_variance: Floats | None = None
    unsteered: Floats | None = None  # the part of `new_arrivals` that no cost can move
    by_draw: Floats | None = None  # [draw, load × node, week]: arrivals under each draw of freight

    def __post_init__(self) -> None:
        _add_missing_flows(self)

    @property
    def arrivals(self) -> Floats:
        return self.in_flight + self.new_arrivals

    @property
    def settled(self) -> Floats:
        """The arrivals that are the same whatever the costs."""
        return self.in_flight if self.unsteered is None else self.in_flight + self.unsteered

    def corrected(self, corrections: Floats | None, loads: tuple[Load, ...]) -> "Totals":
        """With these units by `[node, week]` added. They hold the same mix of loads as all that arrives."""
        if corrections is None:
            return self
        arrivals = self.arrivals.reshape(len(loads), len(corrections), -1)
        mix = (
            arrivals.sum(axis=(1, 2))
            * [load.flow == "receive" for load in loads]
            / max(arrivals[0].sum(), 1e-300)
        )
        added = np.maximum(mix[:, None, None] * by_week(corrections, arrivals.shape[2]), -arrivals)
        added = added.reshape(self.in_flight.shape)
        return replace(
            self, new_arrivals=self.new_arrivals + added, unsteered=self.settled - self.in_flight + added
        )

    @property
    def availability(self) -> float:
        """The part of demand whose preferred node had stock."""
        return self._part_of_demand(Flow.SOLD_PREFERRED)

    @property
    def fill_rate(self) -> float:
        return self._part_of_demand(Flow.SOLD)

    @property
    def freight(self) -> float:
        return float(self.flows[:, Flow.FREIGHT].sum())

    @property
    def lost_sales(self) -> float:
        """In money: the units lost, times their margin and `lost_sale_penalty`."""
        return float(self.flows[:, Flow.LOST_SALES].sum())

    @property
    def dearer_purchases(self) -> float:
        """What vendors are paid above each product's lowest unit cost. Freight does not hold it."""
        return float(self.flows[:, Flow.DEARER_PURCHASES].sum())

    def holding(self, rate: float) -> float:
        """The cost of all the stock, at this `rate` a year."""
        return float(self.flows[:, Flow.MEAN_STOCK_VALUE].sum()) * rate * 7 / 365

    def _part_of_demand(self, flow: Flow) -> float:
        demand = self.flows[:, Flow.DEMAND].sum()
        return float(self.flows[:, flow].sum() / demand) if demand else 1.0


def _add_missing_flows(sums: Sums | Totals) -> None:
    """What an earlier release stored lacks the later columns, which then count as 0."""
    if missing := len(Flow) - sums.flows.shape[1]:
        object.__setattr__(sums, "flows", np.pad(sums.flows, ((0, 0), (0, missing))))


class Engine(Protocol):
    """Simulates shards. The same shard and request always give the same sums, from any thread."""

    @property
    def ready(self) -> bool:
        """False while the next run may have to wait for a compiler."""

    def run(self, shard: Shard, request: Request) -> Sums: ...


def run_shard(engine: Engine, shard: Shard, request: Request) -> Sums:
    """Products that ignore costs see none, have no response, and leave the bound no choice."""
    if shard.follows_costs:
        return engine.run(shard, request)
    sums = engine.run(shard, replace(request, costs=np.zeros_like(request.costs), response_width=0.0))
    purchases, size = sums.rows.purchases, request.costs.size
    return replace(
        sums,
        unsteered=sums.arrivals,
        half_response=sparse.csr_array((size, size)) if request.response_width > 0 else None,
        rows=sums.rows._replace(purchases=None if purchases is None else purchases.clear()),
    )


def combine(parts: Iterable[Sums]) -> Totals:
    """Add up a population's shards, which must come in their own order for the sums to be repeatable."""
    weighted: dict[str, np.ndarray] = {}
    strata: dict[tuple[int, float], np.ndarray] = {}
    by_draw: dict[int, Floats] = {}
    half, rows = None, []
    for part in parts:
        for name in (name for name in _WEIGHTED if getattr(part, name) is not None):
            weighted[name] = weighted.get(name, 0.0) + part.weight * getattr(part, name)
        moments = np.stack([np.full_like(part.arrivals, part.products), part.arrivals, part.squares])
        strata[part.stratum, part.weight] = strata.get((part.stratum, part.weight), 0.0) + moments
        if part.half_response is not None:
            scaled = part.weight * part.half_response.astype(float)
            half = scaled if half is None else half + scaled
        if part.freight_draw is not None:
            arrivals = part.weight * (part.in_flight + part.arrivals)
            by_draw[part.freight_draw] = by_draw.get(part.freight_draw, 0.0) + arrivals
        rows.append(part.rows)
    variances = [_stratum_variance(weight, *moments) for (_, weight), moments in strata.items()]
    return Totals(
        in_flight=weighted["in_flight"],
        new_arrivals=weighted["arrivals"],
        sampling_variance=np.sum(variances, axis=0),
        trial_variance=weighted["trial_variance"],
        received=weighted["received"],
        after_horizon=float(weighted["after_horizon"]),
        flows=weighted["flows"],
        response=None if half is None else half + half.T,
        rows=Rows._make(
            None if tables[0] is None else pl.concat(tables) for tables in zip(*rows, strict=True)
        ),
        outcome_variance=weighted.get("outcome_variance"),
        unsteered=weighted.get("unsteered"),
        by_draw=np.array([by_draw[draw] for draw in sorted(by_draw)]) if by_draw else None,
    )


def _stratum_variance(weight: float, count: Floats, total: Floats, squares: Floats) -> Floats:
    """Of an estimated total, when `count` products were drawn without replacement from `weight × count`."""
    spread = np.maximum(squares - total**2 / count, 0) / np.maximum(count - 1, 1)
    return weight * (weight - 1) * count * spread
