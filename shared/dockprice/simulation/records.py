"""The rows and columns that an engine records. `product` is a row of the catalogue that was simulated."""

from enum import IntEnum

import numpy as np


def record_type(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


class Flow(IntEnum):
    """The columns of `flows[week, flow]`: units as drawn, and money."""

    OPENING_STOCK = 0
    ARRIVED = 1
    DEMAND = 2
    SOLD = 3
    SOLD_PREFERRED = 4
    ORDERED = 5
    TARGET_POSITION = 6  # as of the latest review; 0 before the first
    FREIGHT = 7
    MEAN_STOCK = 8  # at the end of each of the week's days
    MEAN_STOCK_VALUE = 9
    LOST_SALES = 10  # in money, as the buying rule values them
    DEARER_PURCHASES = 11  # what is paid above each product's lowest unit cost


# A purchase order of the first week, in the first trial. It is expected on `expected_day`.
ORDER = record_type(product=int, vendor=int, node=int, day=int, expected_day=int, units=int, early=int)

# What a review orders down one route: the mean over trials of its units, their square and their early part.
# Where products may be bought ahead, the needs of reviews after the horizon are lines too.
LINE = record_type(
    product=int, supply=int, node=int, day=int, extra_days=int, units=float, square=float, early=float
)

# What was known and decided at a review. Stock is anywhere inside the network.
DECISION = record_type(product=int, trial=int, day=int, target=int, stock=int, on_order=int, units=int)

# What the first trial leaves for the next horizon, in the columns of Inventory and OpenOrders.
STOCK = record_type(product=int, node=int, units=int, ready_day=int, to_place=bool)
OPEN_ORDER = record_type(product=int, node=int, vendor=int, units=int, ordered_day=int, expected_day=int)

RECORDS = {"orders": ORDER, "lines": LINE, "decisions": DECISION, "stock": STOCK, "open_orders": OPEN_ORDER}
