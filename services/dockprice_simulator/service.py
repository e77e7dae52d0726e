"""`dockprice serve simulator`: one shard at a time, on one core. Run as many as there are cores."""

from functools import lru_cache, partial
from typing import NoReturn

from dockprice.base.packing import pack, unpack
from dockprice.base.problems import InputError
from dockprice.messaging.messages import SimulateShard
from dockprice.searching.setup import VERSION, Setup
from dockprice.serving.service import Service
from dockprice.serving.worker import TaskResult, Worker
from dockprice.serving.workspace import workspace
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.freight_draws import for_each_draw
from dockprice.simulation.work import Engine, Request, run_shard
from dockprice_simulator.shard_cache import ShardCache

_SEARCHES_AT_ONCE = 8  # beyond this many, engines are rebuilt more often than they need be


def main() -> NoReturn:
    service = Service("simulator")
    simulator = Simulator(service)
    Worker(service, {SimulateShard: lambda _, task: simulator.simulate(task)}).run()


class Simulator:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._shards = ShardCache(service.fetch, service.settings.cache_megabytes * 10**6)
        self._engine = lru_cache(_SEARCHES_AT_ONCE)(self._new_engine)
        self._request = lru_cache(_SEARCHES_AT_ONCE)(lambda digest: unpack(service.fetch(digest), Request))

    def simulate(self, task: SimulateShard) -> TaskResult:
        engine = self._engine(task.plan, task.emulator)
        return TaskResult(
            sums=pack(run_shard(engine, self._shards.get(task.shard), self._request(task.request)))
        )

    def _new_engine(self, setup_digest: str, emulator: str | None) -> Engine:
        setup = unpack(self._service.fetch(setup_digest), Setup)
        if setup.version != VERSION:
            # A coordinator of this release answers the failure by starting the run again.
            raise InputError(
                "the search was set up by another release than this simulator's; upgrade every service",
                code="releases-differ",
            )
        if emulator is None:
            return for_each_draw(partial(CompiledEngine, setup.settings), setup.network)
        from dockprice.emulation.hybrid.engine import EmulatedEngine
        from dockprice.emulation.models.files import load_emulator

        with workspace(self._service) as space:
            model = load_emulator(space.files(emulator))
        return for_each_draw(partial(EmulatedEngine, setup.settings, emulator=model), setup.network)
