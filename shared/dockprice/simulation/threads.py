"""Run a population's shards on this machine's threads."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.simulation.work import Engine, Request, Shard, Sums, Totals, combine, run_shard


def run_shards(
    engine: Engine,
    shards: Sequence[Shard],
    request: Request,
    workers: int | None = None,
    progress: Progress = no_progress,
    stage: str = "Simulating",
) -> Totals:
    """The totals are the same for any number of workers. None means one for each core."""
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; it must be at least 1")
    progress(stage if engine.ready else f"{stage} (after an install, the simulator is compiled first)", 0)

    def reported(parts: Iterator[Sums]) -> Iterator[Sums]:
        for index, part in enumerate(parts, 1):
            progress(stage, index / len(shards))
            yield part

    pool = ThreadPoolExecutor(workers or _cores())
    try:
        return combine(reported(pool.map(lambda shard: run_shard(engine, shard, request), shards)))
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
