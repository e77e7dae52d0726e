"""Run a population's shards on this machine's threads."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import chain

from dockprice.base.options import check_workers
from dockprice.base.progress import Progress, no_progress
from dockprice.compiling.jit import part_compiled
from dockprice.simulation.work import Engine, Request, Shard, Sums, Totals, combine, run_shard

COMPILING = "Compiling the simulator, once after an install"


def run_shards(
    engine: Engine,
    shards: Sequence[Shard],
    request: Request,
    workers: int | None = None,
    progress: Progress = no_progress,
    stage: str = "Simulating",
) -> Totals:
    """The totals are the same for any number of workers. None means one for each core."""
    check_workers(workers)

    def reported(parts: Iterator[Sums]) -> Iterator[Sums]:
        for index, part in enumerate(parts, 1):
            progress(stage, index / len(shards))
            yield part

    pool = ThreadPoolExecutor(workers or _cores())
    try:
        first = (
            [] if engine.ready else [_compiling(pool.submit(run_shard, engine, shards[0], request), progress)]
        )
        progress(stage, 0)
        # By number, as a large catalogue's shards are made only when they are asked for.
        numbers = range(len(first), len(shards))
        rest = pool.map(lambda number: run_shard(engine, shards[number], request), numbers)
        return combine(reported(chain(first, rest)))
    finally:
        pool.shutdown(cancel_futures=True)


def _compiling(first_run: Future[Sums], progress: Progress) -> Sums:
    """Wait for the run that compiles the simulator."""
    while not first_run.done():
        progress(COMPILING, part_compiled("dockprice.simulation"))
        wait([first_run], timeout=0.5)
    return first_run.result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
