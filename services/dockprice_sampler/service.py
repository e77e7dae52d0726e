"""`dockprice serve sampler`: sets up a search, and cuts its sample and its catalogue into shards."""

import json
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np
import polars as pl
from sqlalchemy import Connection

from dockprice.base.arrays import Floats
from dockprice.base.packing import pack, unpack
from dockprice.messaging.messages import SampleScenario
from dockprice.scenario.costs import read_costs
from dockprice.scenario.model import Scenario
from dockprice.searching.setup import set_up_search
from dockprice.serving.service import Service
from dockprice.serving.worker import TaskResult, Worker
from dockprice.serving.workspace import workspace
from dockprice.simulation.work import Shard
from dockprice.store import blobs, promotions, runs
from dockprice.store.scenarios import scenario_from
from dockprice_sampler.learning import learn, published_for

_AHEAD = 2  # shards


def main() -> NoReturn:
    Worker(Service("sampler"), {SampleScenario: sample}).run()


def sample(service: Service, task: SampleScenario) -> TaskResult:
    scenario = _within(task.deadline, scenario_from(service.fetch(task.scenario)))
    published = service.transact(lambda connection: published_for(connection, task.run_id, scenario))
    taught, notes = learn(scenario, published)
    setup, shards = set_up_search(taught, _start_costs(service, task, scenario))
    notes += _emulator_notes(service, task.emulator, scenario) if task.emulator else []
    setup = replace(setup, notes=(*setup.notes, *notes))

    def save(connection: Connection) -> dict[str, str]:
        put = partial(blobs.put, connection, owner=runs.work_owner(task.run_id))
        digests = {population: list(map(put, _packed(its))) for population, its in shards.items()}
        return {"plan": put(pack(setup)), "shards": put(json.dumps(digests).encode())}

    return TaskResult(save)


def _packed(shards: Sequence[Shard]) -> Iterator[bytes]:
    """The next shards are cut and packed while the caller stores this one."""
    with ThreadPoolExecutor(_AHEAD) as pool:
        coming: deque[Future[bytes]] = deque()
        for number in range(len(shards)):
            coming.append(pool.submit(lambda at: pack(shards[at]), number))
            if len(coming) > _AHEAD:
                yield coming.popleft().result()
        yield from (packed.result() for packed in coming)


def _within(deadline: float | None, scenario: Scenario) -> Scenario:
    deadlines = filter(None, (deadline, scenario.settings.search.deadline))
    return scenario.with_search(deadline=min(deadlines, default=None))


def _start_costs(service: Service, task: SampleScenario, scenario: Scenario) -> Floats | None:
    if task.start_costs:
        return unpack(service.fetch(task.start_costs), np.ndarray)
    run_id = task.warm_start_run
    costs = run_id and service.transact(lambda connection: promotions.costs_of(connection, run_id))
    if not costs:
        return None
    return read_costs(
        pl.DataFrame(costs, schema_overrides={"category": pl.String}), scenario, warm_start=True
    )


def _emulator_notes(service: Service, digest: str, scenario: Scenario) -> list[str]:
    from dockprice.emulation.hybrid.engine import emulator_notes
    from dockprice.emulation.models.files import load_emulator

    with workspace(service) as space:
        return emulator_notes(load_emulator(space.files(digest)), scenario)
