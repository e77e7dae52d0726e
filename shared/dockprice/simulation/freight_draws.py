"""Simulate a network whose freight is uncertain: each shard under the draw of it that the shard names."""

from collections.abc import Callable
from dataclasses import replace

from dockprice.scenario.model import Network
from dockprice.simulation.work import FREIGHT, Engine, Request, Shard, Sums


def for_each_draw(build: Callable[[Network], Engine], network: Network) -> Engine:
    """The engine that a search needs. `build` makes one for a network with certain freight."""
    return build(network) if network.freight_draws is None else _Engines(build, network)


class _Engines:
    def __init__(self, build: Callable[[Network], Engine], network: Network) -> None:
        assert network.freight_draws is not None
        self._engines: dict[int | None, Engine] = {None: build(network)}
        for draw, factors in enumerate(network.freight_draws):
            self._engines[draw] = build(replace(network, sourcing=network.sourcing.times(factors)))

    @property
    def ready(self) -> bool:
        return self._engines[None].ready

    def run(self, shard: Shard, request: Request) -> Sums:
        sums = self._engines[shard.freight_draw].run(shard, request)
        return replace(sums, freight_draw=shard.freight_draw) if request.population == FREIGHT else sums
