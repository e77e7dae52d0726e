"""Pull, and ask for moves, as the workspace does."""

import polars as pl

from dockprice.connectors.pulling import pull
from dockprice.connectors.pushing import push, undo
from tests.connectors.company import day, to_come


class Asking:
    def __init__(self, company, folder, address=None):
        self.company, self.address, self.journal = (
            company,
            address or company.address,
            folder / "journal.jsonl",
        )
        pull(self.address, folder / "pulled", tables=["orders"])
        self.orders = pl.read_csv(folder / "pulled/orders.csv", infer_schema=False)

    def moves(self, names, to=1, node=None):
        """The lines of these orders, but for those due in the second week."""
        numbers = [self.company.number(name) for name in names]
        rows = self.orders.filter(pl.col("order").is_in(numbers), pl.col("due_on") < str(day(7)))
        return rows.with_columns(new_node=pl.lit(node, pl.String), new_due_on=day(to))

    def push(self, moves, write=True, **options):
        return push(self.address, moves, write, journal=self.journal, **options)

    def undo(self, write=True):
        return undo(self.address, self.journal, write)


def ends(outcomes):
    return set(outcomes.select("outcome", "code").rows())


def after_moving(names=(), to=1, node=None):
    """What the ERP must then expect."""
    return sorted(
        (name, product, node or site, day(to), units)
        if name in names and due < day(7)
        else (name, product, site, due, units)
        for name, product, site, due, units in to_come()
    )
