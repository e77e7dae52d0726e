"""Decisions to learn from, made by running a simulator on a scenario and on variations of it.

A scenario alone would teach nothing about the demand, lead times and prices that a what-if asks for.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress
from dockprice.emulation.models.decisions import Decisions, joined
from dockprice.emulation.setting import Setting
from dockprice.scenario.lead_time_changes import shifted_lead_times, with_lookalikes
from dockprice.scenario.model import Catalogue, Forecasts, Scenario, row_owners
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.compiling import compile_simulator
from dockprice.simulation.reference.engine import ReferenceEngine
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.work import Request, Shard

_VARIATIONS = 6
# Each pair is a factor on the lead time, and days that are added to it.
_LEAD_CHANGES = (
    (1.0, 0),
    (0.6, 0),
    (1.0, -3),
    (1.0, 3),
    (1.0, 7),
    (1.0, 14),
    (1.5, 0),
    (2.0, 0),
)
_PRODUCTS_COMPILED = 9000
_PRODUCTS_REFERENCE = 1500
_USUAL_WEEKS = 16  # Over a longer horizon, fewer products give as many decisions.
_REVIEWS_KEPT = 12  # of each product, on average


def simulated_decisions(scenario: Scenario, policy: Policy | None, progress: Progress) -> Decisions:
    """From the compiled engine, or from the reference engine under a user's `policy`.

    An emulator learns a review's usual order, so none is bought ahead and no faster vendor adds to one.
    """
    scenario = replace(scenario, settings=settled_settings(scenario)).with_buying(bridge=False, ahead_weeks=0)
    if policy is None:
        compile_simulator(scenario, progress)
    random = np.random.default_rng(scenario.settings.seed)
    most = _PRODUCTS_REFERENCE if policy else _PRODUCTS_COMPILED
    most = most * _USUAL_WEEKS // max(scenario.settings.weeks, _USUAL_WEEKS)
    products = _chosen_products(scenario.catalogue, most // 2, random)
    each = math.ceil(max(min(2 * len(products), most - len(products)), most // 5) / _VARIATIONS)
    varied = np.resize(random.permutation(products), (_VARIATIONS, each))

    itself = replace(scenario, catalogue=scenario.catalogue.take(products))
    parts = [_observe(itself, None, policy, products, np.zeros_like(products))]
    for index, originals in enumerate(varied):
        progress("Running the buying system on variations of the scenario", index / _VARIATIONS)
        copies = 1 + index * each + np.arange(each)
        variation = _variation(scenario, originals, random)
        costs = _costs(scenario, random) if policy or scenario.settings.buying.elastic else None
        parts.append(_observe(variation, costs, policy, originals, copies))
    return joined(parts)


def _chosen_products(catalogue: Catalogue, most: int, random: np.random.Generator) -> Ints:
    """Large products are few and matter most, so they are likelier to be drawn."""
    weight = np.sqrt(1 + catalogue.forecasts.mean.mean(axis=1))
    return np.sort(np.argsort(random.exponential(size=len(weight)) / weight)[:most])


def _variation(scenario: Scenario, products: Ints, random: np.random.Generator) -> Scenario:
    catalogue, count = scenario.catalogue.take(products), len(products)

    def factor(most: float, part: float = 1.0) -> Floats:
        return (most ** (random.uniform(-1, 1, count) * (random.random(count) < part)))[:, None]

    demand = factor(2.5)
    terms = catalogue.terms._replace(price=catalogue.terms.price * factor(1.6, 0.5))
    stated = np.where(
        np.isnan(terms.service_level), scenario.settings.buying.service_level or np.nan, terms.service_level
    )
    moved = special.ndtr(special.ndtri(stated) + np.log(factor(math.e, 0.3))).clip(1e-4, 1 - 1e-4)
    # Stock follows demand loosely, so that reviews find products both short and overstocked.
    stock = (demand * factor(1.6))[row_owners(catalogue.inventory.start), 0] * catalogue.inventory.units
    coming = demand[row_owners(catalogue.open_orders.start), 0] * catalogue.open_orders.units

    vendors, count_before = scenario.network.vendors, len(scenario.network.vendors.names)
    network, supply = scenario.network, catalogue.supply
    for times, plus in _LEAD_CHANGES[1:]:
        lead_time = shifted_lead_times(vendors.lead_time, times, plus)
        network = with_lookalikes(network, np.arange(count_before), lead_time, vendors.fill_rate)
    change = random.integers(len(_LEAD_CHANGES), size=count)[row_owners(supply.start), None]
    catalogue = replace(
        catalogue,
        terms=terms._replace(service_level=moved),
        forecasts=Forecasts(
            catalogue.forecasts.mean * demand, catalogue.forecasts.sd * demand * factor(1.5, 0.5)
        ),
        supply=supply._replace(delivers_like=supply.delivers_like + count_before * change),
        inventory=catalogue.inventory._replace(units=np.ceil(stock).astype(np.int64)),
        open_orders=catalogue.open_orders._replace(units=np.ceil(coming).astype(np.int64)),
    )
    return replace(scenario, network=network, catalogue=catalogue)


def _costs(scenario: Scenario, random: np.random.Generator) -> Floats:
    nodes, weeks = scenario.capacity.shape
    level = random.uniform(-0.1, 0.4, weeks) + random.normal(0, 0.05, (nodes, weeks))
    return level * np.median(scenario.catalogue.terms.price) * random.random()


def _observe(
    scenario: Scenario, costs: Floats | None, policy: Policy | None, products: Ints, copies: Ints
) -> Decisions:
    setting, settings, ones = Setting.of(scenario, costs), scenario.settings, np.ones(len(products))
    engine = (
        ReferenceEngine(settings, scenario.network, policy)
        if policy
        else CompiledEngine(settings, scenario.network)
    )
    request = Request(
        setting.costs, settings.seed, first_trial=int(copies[0]), keep_decisions=True, loads=setting.loads
    )
    log = engine.run(Shard(scenario.catalogue, ones.astype(np.int64), ones), request).rows.decisions
    assert log is not None
    # Variations keep their names, which a policy may look up, so rows are matched by their order.
    facts = scenario.catalogue.products
    reviews = np.maximum(-((facts.first_review_day - settings.days) // facts.review_days), 0)
    row = np.repeat(np.arange(len(products)), reviews)
    kept = np.sort(np.random.default_rng(copies[0]).permutation(len(row))[: _REVIEWS_KEPT * len(products)])
    log, row = log[kept], row[kept]
    target, stock, on_order, ordered = log.select("target", "stock", "on_order", "units").to_numpy().T * 1.0
    return Decisions(
        "policy" if policy else "simulator",
        setting.situations(row, log["day"].to_numpy()),
        products[row],
        copies[row],
        target,
        stock,
        on_order,
        ordered,
        shipped=np.full(len(row), np.nan),
    )
