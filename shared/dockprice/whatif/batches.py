"""Run one side of a what-if, in batches of trials, on the simulator or on an emulator."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.emulation.hybrid.loop import Modules, emulate_in_parts
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.modules import Inbound
from dockprice.emulation.setting import Setting
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import build_supply_chain
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Engine, Request, Shard
from dockprice.whatif.treatment import Group, Treatment

# Over a horizon, these metrics are averaged, and the others are summed.
LEVELS = (
    "target_position",
    "closing_stock",
)
_SHARD_TRIALS = 2000


class Batches(NamedTuple):
    number: int
    trials: int  # in each


class Side(NamedTuple):
    metrics: dict[str, Floats]  # [batch, week]
    arrivals: Floats | None = None  # [batch, load × node, week], expected


def simulated(treatment: Treatment, engine: Engine, batches: Batches, workers: int | None) -> Side:
    scenario, size = treatment.scenario, max(_SHARD_TRIALS // batches.trials, 1)
    flows = np.zeros((batches.number, scenario.settings.weeks, len(Flow)))
    arrivals = np.zeros((batches.number, *scenario.capacity.shape))
    for group in _groups(treatment):
        shards = [
            Shard(
                scenario.catalogue.take(products),
                np.full(len(products), batches.trials),
                np.ones(len(products)),
            )
            for products in np.array_split(group.products, -(-len(group.products) // size))
        ]
        for batch in range(batches.number):
            request = Request(
                group.costs,
                scenario.settings.seed,
                first_trial=batch * batches.trials,
                loads=scenario.capacity.loads,
            )
            totals = run_shards(engine, shards, request, workers)
            flows[batch] += totals.flows
            arrivals[batch] += totals.arrivals
    by_place = {
        "sold_from_preferred": flows[..., Flow.SOLD_PREFERRED],
        "freight_cost": flows[..., Flow.FREIGHT],
    }
    return Side(_metrics(flows) | by_place, arrivals)


def emulated(treatment: Treatment, emulator: Emulator, batches: Batches) -> Side:
    scenario, settings = treatment.scenario, treatment.scenario.settings
    chain, flows = (
        build_supply_chain(settings, scenario.network),
        np.zeros((batches.number, settings.weeks, Flow.FREIGHT + 1)),
    )
    for group in _groups(treatment):
        setting = Setting(
            chain, scenario.catalogue.take(group.products), group.costs, scenario.capacity.loads
        )
        modules = Modules.of(emulator, scenario).swap(inbound=Inbound(group.samples))
        trials = np.full(len(group.products), batches.number * batches.trials)
        for state in emulate_in_parts(setting, modules, trials, settings.seed):
            np.add.at(flows, state.trial // batches.trials, state.flows())
    return Side(_metrics(flows / batches.trials))


def _groups(treatment: Treatment) -> Iterator[Group]:
    """Products that ignore costs are set apart, with none."""
    follows = treatment.scenario.follows_costs
    for group in treatment.groups:
        for steered in True, False:
            if len(products := group.products[follows[group.products] == steered]):
                yield group._replace(products=products, costs=group.costs * steered)


def _metrics(flows: Floats) -> dict[str, Floats]:
    arrived, demand, sold = (flows[..., flow] for flow in (Flow.ARRIVED, Flow.DEMAND, Flow.SOLD))
    return {
        "target_position": flows[..., Flow.TARGET_POSITION],
        "ordered": flows[..., Flow.ORDERED],
        "arrived": arrived,
        "demand": demand,
        "sold": sold,
        "lost": demand - sold,
        "closing_stock": flows[..., Flow.OPENING_STOCK] + arrived - sold,
    }
