"""Cut a catalogue, or a sample of it, into shards. The worker count plays no part.

Shards hold equal work, except in a large catalogue. There they shrink towards the end (guided
self-scheduling), so that many workers finish together although few shards are small.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.sampling.freight import by_freight_draw
from dockprice.sampling.sizes import Sizes, product_sizes
from dockprice.sampling.strata import Stratum
from dockprice.sampling.trials import with_probes
from dockprice.scenario.model import Catalogue, Scenario
from dockprice.simulation.draws import name_keys
from dockprice.simulation.work import Shard

_LEAST_WORK = 4_000  # A smaller shard would spend more time being set up than simulated.
_MOST_WORK = 150_000
_QUICK_TRIALS = 40_000  # over all products
_SHARDS = 24  # Enough to keep a machine's threads evenly busy.
_SAMPLE_SHARDS = 10  # Each sends back a response, which for a small shard costs more than simulating it.
_MANY_WORKERS = 56  # In a large catalogue, a shard holds one such worker's part of the work that is left,
_LAST_WORK = 20_000  # down to this.
_MOST_HELD = 300_000  # products whose shards are all kept in memory


class _Cut(NamedTuple):
    products: Ints
    weight: float
    stratum: int
    follows_costs: bool
    freight_draw: int | None


@dataclass(frozen=True)
class _Shards(Sequence[Shard]):
    """Each is copied out of the catalogue when it is asked for, so that the catalogue is not held twice."""

    catalogue: Catalogue
    cuts: list[_Cut]
    trials: Ints
    noise_scale: Floats
    actual_demand: Ints | None
    independent: bool

    def __len__(self) -> int:
        return len(self.cuts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, cuts=self.cuts[index])
        part, weight, stratum, follows_costs, freight_draw = self.cuts[index]
        return Shard(
            self.catalogue.take(part),
            self.trials[part],
            self.noise_scale[part],
            weight,
            stratum,
            actual_demand=None if self.actual_demand is None else self.actual_demand[part],
            independent=self.independent,
            follows_costs=follows_costs,
            freight_draw=freight_draw,
        )


def catalogue_shards(
    scenario: Scenario, trials: int | Ints = 1, actual_demand: Ints | None = None, independent: bool = False
) -> Sequence[Shard]:
    """The whole catalogue, with exactly these trials."""
    count = len(scenario.catalogue)
    everything = [Stratum(np.arange(count), 1.0)]
    return _cut(
        scenario,
        product_sizes(scenario),
        everything,
        np.broadcast_to(trials, count),
        np.broadcast_to(1.0, count),
        actual_demand,
        independent,
    )


def quick_trials(scenario: Scenario) -> int:
    """For each product, where a rough total is wanted at once."""
    return int(np.clip(_QUICK_TRIALS // len(scenario.catalogue), 1, 50))


def measured_shards(scenario: Scenario, sizes: Sizes, strata: list[Stratum], trials: Ints) -> Sequence[Shard]:
    """These strata, with a few more trials where they are needed for a standard error."""
    trials, noise_scale = with_probes(trials, name_keys(scenario.catalogue.names), scenario.settings.seed)
    return _cut(scenario, sizes, strata, trials, noise_scale, None, independent=True)


def freight_shards(scenario: Scenario, sizes: Sizes, strata: list[Stratum], trials: Ints) -> list[Shard]:
    """These strata under each draw of freight in turn, with a draw's part of the trials."""
    assert scenario.network.freight_draws is not None
    draws, certain = len(scenario.network.freight_draws), replace(scenario.network, freight_draws=None)
    each, ones = -(-trials // draws), np.ones(len(trials))
    shards = _cut(replace(scenario, network=certain), sizes, strata, each, ones, None, independent=True)
    return [replace(shard, freight_draw=draw) for shard in shards for draw in range(draws)]


def _cut(
    scenario: Scenario,
    sizes: Sizes,
    strata: list[Stratum],
    trials: Ints,
    noise_scale: Floats,
    actual_demand: Ints | None,
    independent: bool,
) -> Sequence[Shard]:
    catalogue, work = scenario.catalogue, sizes.work * trials
    total = sum(work[stratum.products].sum() for stratum in strata)
    each = np.clip(total / (_SHARDS if len(strata) == 1 else _SAMPLE_SHARDS), _LEAST_WORK, _MOST_WORK)
    large = total > _SHARDS * _MOST_WORK
    vendor = catalogue.supply.vendor[catalogue.supply.start[:-1]]
    cuts, follows = [], scenario.follows_costs
    factors = scenario.network.freight_draws if independent else None
    draws = 0 if factors is None else len(factors)
    for (index, (members, weight)), steered in product(enumerate(strata), (True, False)):
        if not len(members := members[follows[members] == steered]):
            continue
        # Strata share the draws out, since each draw of each takes a shard.
        own = [(index + at) % draws for at in range(0, draws, len(strata))]
        for products, draw in by_freight_draw(members, vendor, sizes.mean, own):
            # A vendor's products use the same nodes. Together, they keep a shard's response matrix small.
            products = products[np.argsort(vendor[products], kind="stable")]
            done = np.cumsum(work[products])
            marks = _shrinking_marks(done[-1], total) if large else _equal_marks(done[-1], each)
            parts = np.split(products, np.unique(np.searchsorted(done, marks)))
            cuts += [_Cut(part, weight, index, steered, draw) for part in parts if len(part)]
    if large:
        cuts.sort(key=lambda cut: -work[cut.products].sum())
    shards = _Shards(catalogue, cuts, trials, noise_scale, actual_demand, independent)
    return shards if sum(len(cut.products) for cut in cuts) > _MOST_HELD else list(shards)


def _equal_marks(work: float, each: float) -> Floats:
    """The work that is done at the end of each shard but the last."""
    return np.linspace(0, work, int(np.ceil(work / each)) + 1)[1:-1]


def _shrinking_marks(work: float, total: float) -> Floats:
    """The same, for one group of products. `total` is the work of all the groups."""
    marks, left = [], work
    while left > 1.5 * (size := np.clip(left / work * total / _MANY_WORKERS, _LAST_WORK, _MOST_WORK)):
        left -= size
        marks.append(work - left)
    return np.array(marks)
