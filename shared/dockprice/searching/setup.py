"""Before a search: choose the sample and the trials, cut the shards, and find the scale of money."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.base.problems import InputError
from dockprice.sampling.shards import catalogue_shards, freight_shards, measured_shards
from dockprice.sampling.sizes import Sizes, product_sizes
from dockprice.sampling.strata import Stratum, draw_sample, sample_size
from dockprice.sampling.trials import MOST_EXTRA_TRIALS, allocate_trials
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import Network, Scenario, row_owners
from dockprice.scenario.settings import Settings
from dockprice.searching.advice import bridging_advice, promise_advice
from dockprice.searching.cost_gaps import CostGaps, cost_gaps
from dockprice.simulation.draws import name_keys
from dockprice.simulation.supply_chain import build_supply_chain, settled_settings
from dockprice.simulation.work import FREIGHT, Shard

VERSION = 3
TARGET_ERROR = 0.004
_SMALL_CATALOGUE = 20_000
_SAMPLE_ERROR = 3.5  # in target errors. The correction takes most of it out again.


@dataclass(frozen=True)
class Setup:
    """All that a search needs to know, apart from the products."""

    settings: Settings  # settled, as engines take them
    network: Network
    capacity: Capacity
    gaps: CostGaps
    products: int
    sampled_products: int  # all of them, where there is no sample
    measures_noise: bool
    same_lead_times: bool  # whether no choice of vendor or node changes when an order arrives
    start_costs: Floats | None = None
    notes: tuple[str, ...] = ()
    version: int = 1  # A run can be restored from what it was told only by a search of the same `VERSION`.
    corrections: Floats | None = None


def set_up_search(
    scenario: Scenario, start_costs: Floats | None = None
) -> tuple[Setup, dict[str, Sequence[Shard]]]:
    """The setup, and the shards of each population: `full`, and `sample` and `freight` where needed."""
    if not scenario.capacity.planned.any():
        raise InputError(
            "the capacity table has no row for any week of the horizon, so there is nothing to search for",
            code="no-limits",
        )
    settings, sizes, count = settled_settings(scenario), product_sizes(scenario), len(scenario.catalogue)
    error = settings.search.target_error or TARGET_ERROR
    # A small catalogue's orders are too lumpy to fit closely, so by default it gets fewer trials.
    most_extra = MOST_EXTRA_TRIALS if settings.search.target_error else 40_000 + 15 * count
    if settings.trials:
        trials = sample_trials = np.full(count, settings.trials)
        shards = {"full": catalogue_shards(scenario, trials, independent=True)}
    else:
        trials, sample_trials = (
            allocate_trials(sizes, error, most_extra),
            allocate_trials(sizes, _SAMPLE_ERROR * error, most_extra),
        )
        shards = {"full": measured_shards(scenario, sizes, [Stratum(np.arange(count), 1.0)], trials)}
    if strata := _sample(scenario, sizes, trials, sample_trials):
        shards["sample"] = measured_shards(scenario, sizes, strata, sample_trials)
    if scenario.network.freight_draws is not None:
        everything = [Stratum(np.arange(count), 1.0)]
        shards[FREIGHT] = freight_shards(scenario, sizes, strata or everything, trials)
    setup = Setup(
        settings=settings,
        network=scenario.network,
        capacity=scenario.capacity,
        gaps=cost_gaps(scenario, build_supply_chain(settings, scenario.network), sizes),
        products=count,
        sampled_products=sum(len(stratum.products) for stratum in strata) or count,
        measures_noise=settings.trials != 1,
        same_lead_times=_same_lead_times(scenario),
        start_costs=start_costs,
        notes=(*bridging_advice(scenario), *promise_advice(scenario)),
        version=VERSION,
        corrections=scenario.corrections,
    )
    return setup, shards


def _sample(scenario: Scenario, sizes: Sizes, trials: Ints, sample_trials: Ints) -> list[Stratum]:
    """No strata unless a sample was asked for, or would at least halve the work."""
    options, count = scenario.settings.search, len(scenario.catalogue)
    if options.sample == 1 or (options.sample is None and count <= _SMALL_CATALOGUE):
        return []
    size = (
        np.ceil(options.sample * count)
        if options.sample
        else sample_size(sizes, _SAMPLE_ERROR * (options.target_error or TARGET_ERROR))
    )
    strata = draw_sample(sizes, name_keys(scenario.catalogue.names), int(size), scenario.settings.seed)
    drawn = np.concatenate([stratum.products for stratum in strata])
    halves_work = 2 * (sizes.work * sample_trials)[drawn].sum() < (sizes.work * trials).sum()
    return strata if len(drawn) < count and (options.sample or halves_work) else []


def _same_lead_times(scenario: Scenario) -> bool:
    sourcing, supply = scenario.network.sourcing, scenario.catalogue.supply
    extra_days = sourcing.extra_lead_days
    one_vendor_each = len(supply.vendor) == len(scenario.catalogue)
    every_day = not (scenario.network.open_days or scenario.network.delivery_days)
    return (
        one_vendor_each
        and every_day
        and bool((extra_days == extra_days[sourcing.start[row_owners(sourcing.start)]]).all())
    )
