"""An ERP in memory, for what the morning does around a connector. Real ones are in `tests/connectors/`."""

import csv
from dataclasses import replace
from datetime import date

from dockprice.connectors.interface import ByHand, Erp
from dockprice.connectors.rows import Line
from tests.workspace.post_office import FOUR_MONDAYS


class SmallErp(Erp):
    """It holds `FOUR_MONDAYS` in units, and in 2094, which has the same weekdays: no past day is written."""

    def __init__(self):
        self.lines = {
            row["order"]: Line(
                **{name: row[name] for name in ("order", "vendor", "node")},
                line=str(at),
                product="MUG",
                ordered_on=None,
                due_on=date.fromisoformat(row["due_on"]),
                units=float(row["pallets"]),
                status="locked" if row["locked"] == "yes" else "open",
                email=row["email"] or None,
                erp_key=f"k{row['order']}",
            )
            for at, row in enumerate(csv.DictReader(FOUR_MONDAYS.replace("2027", "2094").splitlines()))
        }
        self.by_hand, self.on_read, self.on_write = set(), lambda: None, lambda: None

    def connector(self):
        """A class, as `opening` wants one, whose every instance shares this one's lines."""
        return type(
            "Connected", (SmallErp,), {"__init__": lambda new, *_: setattr(new, "__dict__", vars(self))}
        )

    def set_day(self, order, day):
        self.lines[order] = replace(self.lines[order], due_on=date.fromisoformat(day))

    def days(self, *orders):
        return [f"{self.lines[order].due_on:%m-%d}" for order in orders]

    def open_lines(self):
        self.on_read()
        yield list(self.lines.values())

    def receipts(self, since=None):
        yield []

    sales = stock = receipts

    def look_up(self, keys):
        found = (line for line in self.lines.values() if line.erp_key in keys)
        return [replace(line, records={line.order: {"day": str(line.due_on)}}) for line in found]

    def moved(self, line, node, day):
        if line.order in self.by_hand:
            raise ByHand("it is on a truck")
        return {line.order: {"day": str(day)}}

    def write(self, values, lines):
        for order, own in values.items():
            self.set_day(order, own["day"])
        self.on_write()

    def note(self, line, text):
        pass
