"""Move a scenario's stock and open orders on in time."""

from dataclasses import replace

import numpy as np

from dockprice.base.progress import Progress, no_progress
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.model import Forecasts, Inventory, OpenOrders, Scenario
from dockprice.simulation.closing_stock import with_closing
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.draws import SAMPLE, keyed_uniforms, name_keys
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request

_WARM_UP_TRIAL = 2**40  # No other simulation makes this trial's draws.


def warm_up(scenario: Scenario, workers: int | None = None, progress: Progress = no_progress) -> Scenario:
    """The scenario with the stock and open orders that buying without capacity costs settles into.

    It runs on the first week's forecast for long enough that nearly all volume has been through two
    deliveries and a review, and ends on the right day of each product's review cycle.
    """
    catalogue, lead_time = scenario.catalogue, scenario.network.vendors.lead_time
    products, vendor = catalogue.products, catalogue.supply.vendor[catalogue.supply.start[:-1]]
    cover_days = (lead_time * np.arange(lead_time.shape[1])).sum(axis=1)[vendor] + products.review_days
    weeks = int(np.clip(np.ceil(np.quantile(cover_days, 0.99) / 7) + 4, 6, 156))
    before = replace(
        catalogue,
        products=products._replace(
            first_review_day=(products.first_review_day + 7 * weeks) % products.review_days
        ),
        forecasts=Forecasts._make(column[:, :1].copy() for column in catalogue.forecasts),
        inventory=_opening_stock(scenario, cover_days),
        open_orders=OpenOrders(np.zeros(len(catalogue) + 1, np.int64), *np.zeros((5, 0), np.int64)),
    )
    earlier = replace(scenario, catalogue=before).with_settings(weeks=weeks).with_buying(ahead_weeks=0)
    costs = np.zeros((len(scenario.network.nodes.names), weeks))
    request = Request(costs, scenario.settings.seed, first_trial=_WARM_UP_TRIAL, keep_closing=True)
    engine = CompiledEngine(settled_settings(earlier), scenario.network)
    totals = run_shards(
        engine, catalogue_shards(earlier), request, workers, progress, "Warming up stock and orders"
    )
    return replace(scenario, catalogue=with_closing(catalogue, totals.rows))


def _opening_stock(scenario: Scenario, cover_days: np.ndarray) -> Inventory:
    """Enough to last until the first delivery, and a part of a lot, so that slow movers are out of step."""
    catalogue, sourcing = scenario.catalogue, scenario.network.sourcing
    mean, sd = catalogue.forecasts.mean[:, 0], catalogue.forecasts.sd[:, 0]
    lot = np.maximum(catalogue.products.case_pack, catalogue.terms.min_order[:, 0])
    part = keyed_uniforms(name_keys(catalogue.names), _WARM_UP_TRIAL, SAMPLE)
    units = np.where(mean > 0, mean * cover_days / 7 + sd * np.sqrt(cover_days / 7) + lot * part, 0).astype(
        np.int64
    )
    start = np.arange(len(catalogue) + 1)
    node = sourcing.node[sourcing.start[catalogue.supply.vendor[catalogue.supply.start[:-1]]]]
    return Inventory(start, node, units, np.zeros_like(units), np.ones(len(units), bool))
