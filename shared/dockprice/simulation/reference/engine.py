"""Run trials, and add them up."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dockprice.scenario.model import NO_DAY, Network
from dockprice.scenario.settings import Settings
from dockprice.simulation import draws
from dockprice.simulation.records import RECORDS, Flow
from dockprice.simulation.reference.buying_lp import forget_bases
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.response import Response
from dockprice.simulation.reference.trial import Trial
from dockprice.simulation.rules import MEASURED_TRIALS
from dockprice.simulation.supply_chain import build_supply_chain
from dockprice.simulation.work import Request, Shard, Sums, kept_rows


class ReferenceEngine:
    """Takes `settled_settings`. The response that it measures holds only if the policy splits by the LP."""

    ready = True

    def __init__(self, settings: Settings, network: Network, policy: Policy | None = None) -> None:
        self._chain, self._network, self._policy = (
            build_supply_chain(settings, network),
            network,
            policy or Policy(),
        )

    def run(self, shard: Shard, request: Request) -> Sums:
        forget_bases()
        in_flight, arrivals, squares, trial_variance, received = np.zeros((5, *request.costs.shape))
        flows, after_horizon = np.zeros((self._chain.weeks, len(Flow))), 0.0
        ordered = np.zeros((len(shard.catalogue), 7 * self._chain.weeks))
        records: dict[str, list[tuple[int, ...]]] = defaultdict(list)
        response = Response(request.costs.shape, request.response_width)
        first_rows = np.cumsum(shard.trials) - shard.trials
        for row, count in enumerate(shard.trials):
            product = Product(
                self._chain, self._network, shard.catalogue.take(np.array([row])), request.costs
            )
            booked, later = product.in_flight()
            in_flight += booked
            after_horizon += later
            by_trial = []
            for number in range(count):
                stream = draws.trial_stream(request.seed, product.key, request.first_trial + number)
                planned = (
                    None if shard.planned_orders is None else shard.planned_orders[first_rows[row] + number]
                )
                actual = None if shard.actual_demand is None else shard.actual_demand[row]
                trial = Trial(product, self._policy, stream, planned, actual)
                trial.run(request.weeks or self._chain.weeks)
                by_trial.append(trial.arrivals)
                received += trial.stock.received / count
                flows += trial.stock.flows / count
                after_horizon += trial.after_horizon / count
                if request.response_width > 0 and number < MEASURED_TRIALS:
                    response.add(product, trial.purchases, 1 / min(count, MEASURED_TRIALS))
                for day, *_, units in trial.decisions:
                    ordered[row, day] += units / count
                for table, record in _records(trial, number, request):
                    records[table].append((row, *record))
            mean = np.mean(by_trial, axis=0)
            arrivals += mean
            squares += mean**2
            if count > 1:
                trial_variance += shard.noise_scale[row] * np.var(by_trial, axis=0, ddof=1) / count
        tables = {name: np.array(records[name], dtype) for name, dtype in RECORDS.items()}
        return Sums(
            products=len(shard.catalogue),
            weight=shard.weight,
            stratum=shard.stratum,
            in_flight=in_flight,
            arrivals=arrivals,
            squares=squares,
            trial_variance=trial_variance,
            received=received,
            after_horizon=after_horizon,
            flows=flows,
            half_response=response.matrix() / 2 if request.response_width > 0 else None,
            rows=kept_rows(shard.catalogue, request, tables, ordered),
        )


def _records(trial: Trial, number: int, request: Request) -> Iterator[tuple[str, tuple[int, ...]]]:
    if request.keep_decisions:
        yield from (("decisions", (request.first_trial + number, *decision)) for decision in trial.decisions)
    if request.keep_orders and number == 0:
        yield from (("orders", order) for order in trial.orders if order[2] < 7)
    if request.keep_closing and number == 0:
        yield from _closing(trial)


def _closing(trial: Trial) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Stock and open orders, with days counted from the end of the horizon."""
    stock, days = trial.stock, trial.stock.day
    for day, held in [(days, stock.on_shelf), *stock.on_lane.items()]:
        for warehouse in np.flatnonzero(held):
            yield "stock", (stock.geography.warehouse_node[warehouse], held[warehouse], day - days, False)
    for node, units in (+stock.stored).items():
        yield "stock", (node, units, 0, False)
    for shipment in stock.shipments:
        if shipment.on_order:
            dates = (max(day - days, NO_DAY) for day in (shipment.ordered_day, shipment.expected_day))
            yield "open_orders", (shipment.node, shipment.vendor, shipment.on_order, *dates)
        elif shipment.units:
            yield "stock", (shipment.node, shipment.units, shipment.day - days, not shipment.placed)
