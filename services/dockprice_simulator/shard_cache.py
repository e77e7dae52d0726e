"""Shards by their digest. The same ones come back at every step of a search."""

from collections import OrderedDict
from collections.abc import Callable

from dockprice.base.packing import size_in_memory, unpack
from dockprice.serving.monitoring import CACHE
from dockprice.simulation.work import Shard


class ShardCache:
    """When it is full, the shard that has gone unused for longest is dropped."""

    def __init__(self, fetch: Callable[[str], bytes], most_bytes: int) -> None:
        self._fetch = fetch
        self._room = most_bytes
        self._held: OrderedDict[str, tuple[Shard, int]] = OrderedDict()

    def get(self, digest: str) -> Shard:
        CACHE.labels("hit" if digest in self._held else "miss").inc()
        if digest not in self._held:
            shard = unpack(self._fetch(digest), Shard)
            self._held[digest] = shard, size_in_memory(shard)
            self._room -= self._held[digest][1]
        self._held.move_to_end(digest)
        shard = self._held[digest][0]
        while self._room < 0:
            self._room += self._held.popitem(last=False)[1][1]
        return shard
