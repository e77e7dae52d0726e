"""Random scenarios and books. The rules that a scenario adds are checked day by day, in plain Python."""

import random
from collections import defaultdict

import polars as pl
import pytest

import dockprice
from tests.scenario.small import write_files
from tests.scheduling.checker import WEEKDAYS, day

NODES, DAYS = {"East": 0, "North": 1, "South": 0}, 26  # Each node has its days from dock to shelf.


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


class Retailer:
    def __init__(self, seed):
        draw = random.Random(seed)
        self.lead = {f"V{index}": draw.randint(1, 6) for index in range(4)}
        self.weekdays = {vendor: sorted(draw.sample(range(5), draw.randint(3, 5))) for vendor in self.lead}
        self.extra = {(v, node): draw.randrange(3) for v in self.lead for node in draw.sample(list(NODES), 2)}
        self.extra |= {("V0", node): 0 for node in NODES}
        self.vendor = {f"P{index}": f"V{index % 4}" for index in range(12)}
        self.daily = {product: draw.randint(5, 15) for product in self.vendor}
        self.stock = {product: draw.randint(20, 150) for product in self.vendor}
        self.lines = []
        for number in range(60):
            vendor, node = draw.choice(list(self.extra))
            due = day(draw.choice([at for at in range(3, 19) if at % 7 in self.weekdays[vendor]]))
            own = [product for product in self.vendor if self.vendor[product] == vendor]
            order = {"order": f"O{number}", "vendor": vendor, "node": node, "due_on": due}
            self.lines += [order | {"product": p, "units": draw.randint(5, 35)} for p in draw.sample(own, 2)]

    def write(self, folder):
        days = {v: '"' + ",".join(WEEKDAYS[at] for at in own) + '"' for v, own in self.weekdays.items()}
        tables = {
            "scenario.toml": "start = 2027-01-04\nweeks = 4\n",
            "nodes": table("node,kind,processing_days", ((n, "warehouse", d) for n, d in NODES.items())),
            "lanes": table("origin,destination,days", ((a, b, 1) for a in NODES for b in NODES if a != b)),
            "products": table("product,vendor,price,unit_cost", ((*it, 4, 2) for it in self.vendor.items())),
            "vendors": table(
                "vendor,lead_time_days,delivery_days", ((v, self.lead[v], days[v]) for v in days)
            ),
            "sourcing": table("vendor,node,extra_lead_days", ((*at, d) for at, d in self.extra.items())),
            "forecasts": table("product,mean", ((p, 7 * units) for p, units in self.daily.items())),
            "inventory": table("product,node,units", ((p, "East", units) for p, units in self.stock.items())),
            "capacity": table("node,per,limit", ((node, "day", 60) for node in NODES)),
        }
        return write_files(folder, **tables)

    def shortages(self, lines, node, due):
        """By product and day, how far demand so far exceeds all that has reached a shelf."""
        shelved, short = defaultdict(int), {}
        for line in lines:
            shelved[line["product"], (line[due] - day(0)).days + NODES[line[node]]] += line["units"]
        for product, left in self.stock.items():
            for at in range(DAYS):
                left += shelved[product, at] - self.daily[product]
                short[product, at] = max(-left, 0)
        return short


# In the last two, new dates change the windows enough for more moves to help.
@pytest.mark.parametrize("seed", [*range(8), 34, 106])
def test_vendors_can_deliver_no_shortage_grows_and_a_second_run_moves_nothing(seed, tmp_path):
    retailer = Retailer(seed)
    rules = {"scenario": retailer.write(tmp_path / "scenario"), "late": 4, "today": day(0)}
    orders = dockprice.schedule(pl.DataFrame(retailer.lines), **rules).orders
    lines = orders.to_dicts()
    assert any(line["new_due_on"] > line["due_on"] for line in lines)
    assert any(line["new_node"] != line["node"] for line in lines)

    for line in lines:
        vendor, new = line["vendor"], line["new_due_on"]
        assert new.weekday() in retailer.weekdays[vendor]
        assert line["earliest_on"] <= new <= line["latest_on"] and -5 <= (new - line["due_on"]).days <= 4
        # The vendor has agreed to the due date, even where that is sooner than its usual lead time.
        lead = min(
            retailer.lead[vendor], (line["due_on"] - day(0)).days - retailer.extra[vendor, line["node"]]
        )
        assert new >= day(lead + retailer.extra[vendor, line["new_node"]])
    before, after = (
        retailer.shortages(lines, "node", "due_on"),
        retailer.shortages(lines, "new_node", "new_due_on"),
    )
    assert [at for at in before if after[at] > before[at]] == []

    again = orders.with_columns(node="new_node", due_on="new_due_on")
    assert dockprice.schedule(again, **rules).summary.orders_moved == 0
