"""Run trials, and add them up."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.scenario.model import NO_DAY, Network
from dockprice.scenario.settings import Settings
from dockprice.simulation import draws
from dockprice.simulation.kept_rows import kept_rows
from dockprice.simulation.records import RECORDS, Flow
from dockprice.simulation.reference.ahead import Reviews
from dockprice.simulation.reference.buyer import Sent, Streams
from dockprice.simulation.reference.buying_lp import forget_bases
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.response import Response
from dockprice.simulation.reference.trial import Trial
from dockprice.simulation.rules import MEASURED_TRIALS
from dockprice.simulation.supply_chain import build_supply_chain
from dockprice.simulation.work import Request, Shard, Sums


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
        shape = request.costs.shape
        in_flight, arrivals, squares, trial_variance, outcome_variance, received = np.zeros((6, *shape))
        flows, after_horizon = np.zeros((self._chain.weeks, len(Flow))), 0.0
        records: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        response, paired = Response(request), shard.paired
        for row, count in enumerate(shard.trials):
            product = Product(self._chain, self._network, shard.catalogue.take(np.array([row])), request)
            reviews, (booked, later) = Reviews(product), product.in_flight()
            in_flight += booked.reshape(shape)
            after_horizon += later
            by_trial, sent = [], []
            for number in range(count):
                trial = self._trial(shard, request, reviews, row, number, paired[row])
                buyer = trial.buyer
                by_trial.append((buyer.arrivals + trial.held).reshape(shape))
                received += (trial.stock.received + trial.held).reshape(shape) / count
                flows += trial.stock.flows / count
                after_horizon += buyer.after_horizon / count
                sent += buyer.sent
                if request.response_width > 0 and number < MEASURED_TRIALS:
                    part = 1 / min(count, MEASURED_TRIALS)
                    response.add(product, buyer.purchases, part)
                    response.add_surpluses(product, trial.stock.surpluses, part)
                    if number == 0 and reviews.reach and buyer.decisions:
                        response.add_shifts(reviews, sum(buyer.decisions[0][2:4]))
                for table, record in _records(trial, number, request):
                    records[table].append((row, *record))
            first_supply = shard.catalogue.supply.start[row]
            records["lines"] += [
                (row, first_supply + supply, *line) for supply, *line in _lines(reviews, sent, count)
            ]
            mean = np.mean(by_trial, axis=0)
            arrivals += mean
            squares += mean**2
            if count > 1:
                unrelated = np.reshape(by_trial, (-1, 1 + paired[row], *shape)).mean(axis=1)
                variance = unrelated.var(axis=0, ddof=1) / len(unrelated)  # of the mean
                trial_variance += shard.noise_scale[row] * variance
                outcome_variance += (shard.noise_scale[row] + 1) / 2 * (np.var(by_trial, axis=0) + variance)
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
            rows=kept_rows(self._chain, shard, request, tables),
            outcome_variance=outcome_variance,
        )

    def _trial(
        self, shard: Shard, request: Request, reviews: Reviews, row: int, number: int, paired: bool
    ) -> Trial:
        key = reviews.product.key
        shared = self._chain.settings.shared_lead_times
        owners = (
            key,
            draws.ALL if shared and (number == 0 or not shard.independent) else key,
            draws.ALL if shared and not shard.independent else key,
        )
        counted = request.first_trial + number
        twin = draws.trial_stream(request.seed, key, counted - 1) if paired and number % 2 else draws.NO_TWIN
        streams = Streams._make([*(draws.trial_stream(request.seed, of, counted) for of in owners), twin])
        planned = (
            None if shard.planned_orders is None else shard.planned_orders[shard.trials[:row].sum() + number]
        )
        actual = None if shard.actual_demand is None else shard.actual_demand[row]
        trial = Trial(reviews, self._policy, streams, planned, actual)
        trial.run(request.weeks or self._chain.weeks)
        return trial


def _lines(reviews: Reviews, sent: list[Sent], trials: int) -> Iterator[tuple[float, ...]]:
    """The means over trials of what went down each route, and the needs that lie after the horizon."""
    offers = reviews.product.offers
    sums: dict[tuple[int, int, bool], Floats] = defaultdict(lambda: np.zeros(3))
    for order in sent:
        sums[order.route, order.day, order.bridging] += (
            np.array([order.units, order.units**2, order.early]) / trials
        )
    main = [offer.supply for offer in offers].index(reviews.product.main.supply)
    for review, need in list(zip(reviews.days, reviews.needs, strict=False))[reviews.in_horizon :]:
        if need > 0:
            sums[main, review.day, False][0] = need
    for (route, day, _), means in sums.items():
        yield offers[route].supply, offers[route].node, day, offers[route].extra_days, *means


def _records(trial: Trial, number: int, request: Request) -> Iterator[tuple[str, tuple[int, ...]]]:
    if request.keep_decisions:
        yield from (
            ("decisions", (request.first_trial + number, *decision)) for decision in trial.buyer.decisions
        )
    if request.keep_orders and number == 0:
        for order in (order for order in trial.buyer.sent if order.day < 7):
            offer = trial.product.offers[order.route]
            yield (
                "orders",
                (offer.vendor, offer.node, order.day, order.expected_day, order.units, order.early),
            )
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
