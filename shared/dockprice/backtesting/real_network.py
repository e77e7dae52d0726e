"""How the real network differs from the one that the scenario describes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special

from dockprice.base.arrays import Floats
from dockprice.scenario.distributions import MAX_LEAD_DAYS, lead_time_from_moments, lead_time_moments
from dockprice.scenario.model import Network, row_owners
from dockprice.simulation.draws import DEMAND, keyed_uniforms, name_keys


class Differences(NamedTuple):
    """Each error is the standard deviation of a lasting factor."""

    freight_error: float = 0.0  # for each vendor and node
    lead_time_error: float = 0.0  # for each vendor
    ignoring_costs: float = 0.0  # the part of the vendors whose orders are placed as if there were no costs

    def real(self, stated: Network, seed: int) -> Network:
        sourcing, vendors, nodes = stated.sourcing, stated.vendors, stated.nodes.names
        if self.freight_error:
            pairs = zip(row_owners(sourcing.start), sourcing.node, strict=True)
            factor = lasting_errors(
                [f"freight {vendors.names[v]} {nodes[n]}" for v, n in pairs], seed, self.freight_error
            )
            sourcing = sourcing.times(factor)
        if self.lead_time_error:
            factor = lasting_errors(
                [f"lead time {name}" for name in vendors.names], seed, self.lead_time_error
            )
            mean, sd = (
                np.minimum(part * factor, MAX_LEAD_DAYS) for part in lead_time_moments(vendors.lead_time)
            )
            vendors = vendors._replace(lead_time=lead_time_from_moments(mean, sd))
        follows = stated.follows_costs
        if self.ignoring_costs:
            draws = keyed_uniforms(
                name_keys([f"ignores {name}" for name in stated.vendor_names]), seed, DEMAND
            )
            chosen = draws.argsort().argsort() < round(self.ignoring_costs * len(draws))
            follows = ~chosen if follows is None else follows & ~chosen
        return replace(stated, sourcing=sourcing, vendors=vendors, follows_costs=follows, freight_draws=None)


def lasting_errors(names: Sequence[str] | pl.Series, seed: int, error: float) -> Floats:
    """For each name, a lognormal factor of mean 1 and standard deviation `error`."""
    spread = np.sqrt(np.log1p(error**2))
    return np.exp(spread * special.ndtri(keyed_uniforms(name_keys(names), seed, DEMAND)) - spread**2 / 2)
