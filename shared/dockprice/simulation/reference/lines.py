"""Turn a split by route and warehouse into order lines, one for a route, that keep their vendors' terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.rules import TRIVIAL_SAVING


@dataclass(eq=False)
class Line:
    route: int
    supply: int
    units: int
    earmarked: Floats  # [warehouse]


class Lines:
    """The quantity is in the terms of the `lead` vendor, a row of `Supply`."""

    def __init__(self, product: Product, review: Review, split: Floats, lead: int, quantity: int) -> None:
        self.product, self.review, self.lead, self.quantity = product, review, lead, quantity
        exact = split.sum(axis=1) / review.case_pack
        cases = np.floor(exact + 1e-9).astype(np.int64)
        for _ in range(quantity // review.case_pack - cases.sum()):
            cases[np.argmax(exact - cases >= (exact - cases).max() - 1e-7)] += 1
        self.lines = [
            Line(
                route,
                product.offers[route].supply,
                int(cases[route]) * review.case_pack,
                split[route] * cases[route] / exact[route],
            )
            for route in np.flatnonzero(cases).tolist()
        ]

    def settled(self, min_split: int, bridged: Mapping[int, int]) -> list[Line]:
        """What was `bridged` today from each row of `Supply` counts towards its maximum."""
        waiting = list(self.lines)
        while waiting:
            waiting.remove(smallest := min(waiting, key=lambda line: line.units))
            self._merge_if_too_small(smallest, min_split)
        for line in list(self.lines):
            self._drop_if_needless(line)
        for supply in {line.supply for line in self.lines}:
            self._keep_terms(supply, bridged.get(supply, 0))
        return [line for line in self.lines if line.units]

    def _ordered_from(self, supply: int) -> int:
        return sum(line.units for line in self.lines if line.supply == supply)

    def _merge_if_too_small(self, line: Line, min_split: int) -> None:
        """It joins the line that serves its warehouses cheapest."""
        terms, lead_least = (
            self.product.terms_of(line.supply, self.review.day),
            min(self.review.min_order, self.quantity),
        )
        must = line.units < terms.min_delivery
        if line.supply != self.lead:
            must |= (
                self._ordered_from(line.supply) < terms.min_order
                or self._ordered_from(self.lead) < lead_least
            )
        stays_with_lead = line.supply == self.lead and lead_least > 1
        others = [o for o in self.lines if o is not line and (o.supply == self.lead or not stays_with_lead)]
        if not others or not (must or line.units < min_split):
            return
        served = line.earmarked > 1e-7
        costs = self.review.route_cost[:, served]
        added = [(costs[other.route] - costs[line.route]) @ line.earmarked[served] for other in others]
        if min(added) < (
            np.inf if must else TRIVIAL_SAVING * self.product.chain.settings.remote_shipping_cost
        ):
            into = others[int(np.argmin(added))]
            into.units, into.earmarked = into.units + line.units, into.earmarked + line.earmarked
            self.lines.remove(line)

    def _drop_if_needless(self, line: Line) -> None:
        """A line under the minimum for a delivery joins the largest, unless its warehouses would run out."""
        review, largest = self.review, max(self.lines, key=lambda other: other.units)
        short = (review.cover_mean * review.demand_share - review.warehouse_position)[
            line.earmarked > 1e-7
        ].sum()
        least = self.product.terms_of(line.supply, review.day).min_delivery
        if line.units < min(least, largest.units) and short <= 1e-9:
            largest.units += line.units
            self.lines.remove(line)

    def _keep_terms(self, supply: int, bridged: int) -> None:
        """Whole cases, the minimums and the maximum. The lead vendor's quantity stands."""
        pack, least, most, least_line = self.product.terms_of(supply, self.review.day)
        least_line, most = math.ceil(least_line / pack) * pack, np.floor(most / pack) * pack
        if supply == self.lead:
            least, most = min(least, self.quantity), max(most, self.quantity)
        lines = [line for line in self.lines if line.supply == supply]
        for line in lines:
            line.units = max(math.ceil(line.units / pack) * pack, least_line)
        max(lines, key=lambda line: line.units).units += (
            max(math.ceil((least - self._ordered_from(supply)) / pack), 0) * pack
        )
        while (excess := self._ordered_from(supply) - max(most - bridged, 0)) > 0:
            largest = max(lines, key=lambda line: line.units)
            largest.units -= int(min(excess, largest.units - least_line)) or largest.units
