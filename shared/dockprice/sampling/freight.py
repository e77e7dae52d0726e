"""Share products out between the draws of an uncertain freight."""

from collections.abc import Iterator

import numpy as np

from dockprice.base.arrays import Floats, Ints

_DOMINANT = 0.25  # of a vendor's volume


def by_freight_draw(
    products: Ints, vendor: Ints, volume: Floats, draws: list[int]
) -> Iterator[tuple[Ints, int | None]]:
    """Each vendor's products take the draws in turn, from the largest down. None is the stated freight.

    A product that dominates its vendor keeps that, since one draw is a worse guess than the middle of all.
    """
    if not draws:
        yield products, None
        return
    products = products[np.lexsort((-volume[products], vendor[products]))]
    dominant = volume[products] > _DOMINANT * np.bincount(vendor, volume)[vendor[products]]
    rest = products[~dominant]
    groups = [(products[dominant], None), *((rest[at :: len(draws)], one) for at, one in enumerate(draws))]
    yield from (group for group in groups if len(group[0]))
