"""Cut a catalogue, or a sample of it, into shards of equal work. The worker count plays no part."""

from itertools import product

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.sampling.sizes import Sizes, product_sizes
from dockprice.sampling.strata import Stratum
from dockprice.sampling.trials import with_probes
from dockprice.scenario.model import Scenario
from dockprice.simulation.draws import name_keys
from dockprice.simulation.work import Shard

_LEAST_WORK = 4_000  # A smaller shard would spend more time being set up than simulated.
_MOST_WORK = 150_000
_QUICK_TRIALS = 40_000  # over all products
_SHARDS = 24  # Enough to keep a machine's threads evenly busy.


def catalogue_shards(
    scenario: Scenario, trials: int | Ints = 1, actual_demand: Ints | None = None
) -> list[Shard]:
    """The whole catalogue, with exactly these trials."""
    count = len(scenario.catalogue)
    everything = [Stratum(np.arange(count), 1.0)]
    return _cut(
        scenario,
        product_sizes(scenario),
        everything,
        np.broadcast_to(trials, count),
        np.ones(count),
        actual_demand,
    )


def quick_trials(scenario: Scenario) -> int:
    """For each product, where a rough total is wanted at once."""
    return int(np.clip(_QUICK_TRIALS // len(scenario.catalogue), 1, 50))


def measured_shards(scenario: Scenario, sizes: Sizes, strata: list[Stratum], trials: Ints) -> list[Shard]:
    """These strata, with a few more trials where they are needed for a standard error."""
    trials, noise_scale = with_probes(trials, name_keys(scenario.catalogue.names), scenario.settings.seed)
    return _cut(scenario, sizes, strata, trials, noise_scale)


def _cut(
    scenario: Scenario,
    sizes: Sizes,
    strata: list[Stratum],
    trials: Ints,
    noise_scale: Floats,
    actual_demand: Ints | None = None,
) -> list[Shard]:
    catalogue, work = scenario.catalogue, sizes.work * trials
    total = sum(work[stratum.products].sum() for stratum in strata)
    each = np.clip(total / _SHARDS, _LEAST_WORK, _MOST_WORK)
    vendor = catalogue.supply.vendor[catalogue.supply.start[:-1]]
    shards, follows = [], scenario.follows_costs
    for (index, (products, weight)), steered in product(enumerate(strata), (True, False)):
        if not len(products := products[follows[products] == steered]):
            continue
        # A vendor's products use the same nodes. Together, they keep a shard's response matrix small.
        products = products[np.argsort(vendor[products], kind="stable")]
        done = np.cumsum(work[products])
        marks = np.linspace(0, done[-1], int(np.ceil(done[-1] / each)) + 1)[1:-1]
        for part in np.split(products, np.unique(np.searchsorted(done, marks))):
            if len(part):
                demand = None if actual_demand is None else actual_demand[part]
                own = catalogue.take(part), trials[part], noise_scale[part], weight, index
                shards.append(Shard(*own, actual_demand=demand, follows_costs=steered))
    return shards
