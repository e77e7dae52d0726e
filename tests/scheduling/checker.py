"""The rules of a schedule, written again in plain Python. It imports nothing from the product."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

MONDAY = date(2027, 1, 4)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def day(number):
    return MONDAY + timedelta(number)


@dataclass
class Case:
    """A made-up book. Every node has a daily limit, and so is open from Monday to Friday."""

    lines: list
    limits: list
    closures: list = field(default_factory=list)
    early: int = 3
    late: int = 1
    today: date = MONDAY
    notice: int = 0

    def arguments(self):
        tables = {name: getattr(self, name) for name in ("lines", "limits", "closures")}
        frames = {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in tables.items() if rows}
        rules = {name: getattr(self, name) for name in ("early", "late", "today", "notice")}
        return {
            "orders": frames["lines"],
            "capacity": frames["limits"],
            "closures": frames.get("closures"),
        } | rules

    def deliveries(self):
        found = defaultdict(list)
        for line in self.lines:
            if line["status"] != "cancelled" and line["received"] < line["units"]:
                found[line["order"], line.get("delivery_part"), line["node"], line["due_on"]].append(line)
        return list(found.values())

    def is_shut(self, vendor, node, when):
        return any(
            (row["node"] == node or row["vendor"] == vendor) and row["from"] <= when <= row["to"]
            for row in self.closures
        )

    def arrival(self, vendor, node, when):
        when = max(when, self.today)
        while when.weekday() > 4 or self.is_shut(vendor, node, when):
            when += timedelta(1)
        return when

    def is_held(self, lines):
        return any(line["locked"] for line in lines) or (lines[0]["due_on"] - self.today).days < self.notice

    def moves(self, lines):
        """Every other node and day that the delivery may take."""
        vendor, node, due = (lines[0][name] for name in ("vendor", "node", "due_on"))
        if self.is_held(lines):
            return []
        first = max(line["earliest_on"] or due - timedelta(self.early) for line in lines)
        last = min(line["latest_on"] or due + timedelta(self.late) for line in lines)
        placed = [min(line["ordered_on"], due) for line in lines if line["ordered_on"]]
        first = max(first, self.today + timedelta(self.notice), *placed)
        others = set.intersection(*(set((line["other_nodes"] or "").split(";")) for line in lines)) - {""}
        days = [first + timedelta(step) for step in range((last - first).days + 1)]
        return [
            (to, when)
            for to in sorted(others | {node})
            for when in days
            if self.arrival(vendor, to, when) == when and (to, when) != (node, due)
        ]

    def overload(self, places):
        """By measure, with each of `deliveries()` at its node and day."""
        use = defaultdict(float)
        for lines, (node, when) in zip(self.deliveries(), places, strict=True):
            when = self.arrival(lines[0]["vendor"], node, when)
            for key, limit in self._limits_on(node, when).items():
                use[key, limit] += size(lines, *key[:2])
        over = {row["measure"]: 0.0 for row in self.limits}
        for (key, limit), amount in use.items():
            over[key[0]] += max(amount - limit, 0)
        return over

    def _limits_on(self, node, when):
        held = {}
        for row in sorted(self.limits, key=lambda row: row["weekday"] is not None):
            if row["node"] == node and row["weekday"] in (None, WEEKDAYS[when.weekday()]):
                period = when if row["per"] == "day" else when - timedelta(when.weekday())
                held[row["measure"], row["category"], node, row["per"], period] = row["limit"]
        return held

    def homes(self):
        return [(lines[0]["node"], lines[0]["due_on"]) for lines in self.deliveries()]

    def score(self, places):
        """In order of rank: orders left on a closed day, overload in average deliveries, changes, days."""
        deliveries, homes, weighted = self.deliveries(), self.homes(), 0.0
        for measure, over in self.overload(places).items():
            categories = {row["category"] for row in self.limits if row["measure"] == measure}
            sizes = [size(lines, measure, None if None in categories else "chilled") for lines in deliveries]
            weighted += over and over * sum(map(bool, sizes)) / sum(sizes)
        stranded = sum(
            not self.is_held(lines) and self.is_shut(lines[0]["vendor"], *place)
            for lines, place in zip(deliveries, places, strict=True)
        )
        pairs = list(zip(places, homes, strict=True))
        days = sum(abs((new[1] - old[1]).days) for new, old in pairs)
        return stranded, round(weighted, 7), sum(new != old for new, old in pairs), days

    def best_score(self):
        choices = [
            [home, *self.moves(lines)] for home, lines in zip(self.homes(), self.deliveries(), strict=True)
        ]
        return min(map(self.score, itertools.product(*choices)))

    def choices(self):
        return math.prod(len(self.moves(lines)) + 1 for lines in self.deliveries())


def size(lines, measure, category):
    lines = [line for line in lines if category in (None, line["category"])]
    if measure == "deliveries":
        return min(len(lines), 1)
    total = sum(line[measure] * (1 - line["received"] / line["units"]) for line in lines)
    return math.ceil(round(total, 6)) if measure == "pallets" else total


def check(case, result, lowers_overload=True):
    """Asserts every rule, and returns each delivery's node and day."""
    rows, given = result.orders.to_dicts(), case.lines
    assert len(rows) == len(given)
    written = {}
    for row, line in zip(rows, given, strict=True):
        kept = [name for name in line if name not in ("earliest_on", "latest_on", "delivery_part")]
        assert [row[name] for name in kept] == [line[name] for name in kept]
        written[id(line)] = row["new_node"], row["new_due_on"]
    places = []
    for lines, home in zip(case.deliveries(), case.homes(), strict=True):
        (place,) = {written.pop(id(line)) for line in lines}  # Whole orders move.
        if home[1] < case.today and not any(line["locked"] for line in lines):
            assert place == (home[0], case.arrival(lines[0]["vendor"], *home))
            place = home
        assert place == home or place in case.moves(lines)
        places.append(place)
    for line in given:  # What no longer counts stays as it is.
        assert written.get(id(line)) in (None, (line["node"], line["due_on"]))

    summary, before, after = result.summary, case.overload(case.homes()), case.overload(places)
    for measure in summary.over_before:
        assert math.isclose(summary.over_before[measure], before[measure], abs_tol=1e-4)
        assert math.isclose(summary.over_after[measure], after[measure], abs_tol=1e-4)
        listed = result.still_over.filter(measure=measure)["over"].sum()
        loaded = (
            result.load.filter(measure=measure)
            .select((pl.col("after") - pl.col("limit")).clip(0).sum())
            .item()
        )
        assert math.isclose(listed, after[measure], abs_tol=1e-4) and math.isclose(
            loaded, listed, abs_tol=1e-4
        )
    assert all(measure in summary.over_before for measure, over in before.items() if over)
    assert summary.orders == len(places)
    assert summary.orders_moved == len(result.changes) == case.score(places)[2]
    assert case.score(places) <= case.score(case.homes()) or not lowers_overload
    return places


def second_run(case, result):
    """The same book with its new dates and nodes, and the windows that were written."""
    lines = [row | {"node": row["new_node"], "due_on": row["new_due_on"]} for row in result.orders.to_dicts()]
    for line in lines:
        del line["new_node"], line["new_due_on"], line["reason"]
        for name in ("earliest_on", "latest_on"):
            line[name] = date.fromisoformat(line[name]) if isinstance(line[name], str) else line[name]
    return Case(**vars(case) | {"lines": lines})


def random_case(seed, orders, days, nodes=2, measures=("pallets", "units", "deliveries", "weight")):
    draw = random.Random(seed)
    names = [f"N{index}" for index in range(nodes)]

    def rarely(value, chance=0.12):
        return value if draw.random() < chance else None

    lines = []
    for number in range(orders):
        due = day(min(draw.randrange(days), draw.randrange(days)))
        order = {
            "order": f"{number:04}",
            "vendor": draw.choice("AB"),
            "node": draw.choice(names),
            "due_on": due,
        }
        order |= {
            "ordered_on": rarely(due - timedelta(draw.randrange(4))),
            "earliest_on": rarely(due - timedelta(draw.randrange(6))),
            "latest_on": rarely(due + timedelta(draw.randrange(4))),
            "other_nodes": rarely(";".join(draw.sample(names, draw.randint(1, min(nodes, 2)))), 0.3),
        }
        for _ in range(draw.choice([1, 1, 1, 2, 3])):
            units = draw.randint(5, 200)
            line = {
                "units": units,
                "pallets": draw.randint(1, 40) / 4,
                "weight": round(draw.uniform(1, 500), 2),
                "received": rarely(draw.choice([units, units // 2])) or 0,
                "category": draw.choice(["chilled", "dry"]) if lines else "chilled",
                "locked": draw.random() < 0.08,
                "status": rarely("cancelled", 0.06) or "open",
            }
            line = line if lines else line | {"received": 0, "status": "open"}
            lines.append(
                order | line | (rarely({"due_on": due + timedelta(1), "latest_on": None}, 0.08) or {})
            )

    limits, usual = [], {"pallets": 8, "units": 150, "deliveries": 1, "weight": 350}
    pressure = max(orders / nodes / (days * 5 / 7), 1) * draw.uniform(0.8, 1.5)
    for measure in draw.sample(measures, draw.randint(1, min(len(measures), 2))):
        category = rarely("chilled", 0.2)
        for node in names:
            limit = max(round(usual[measure] * pressure * draw.uniform(0.8, 1.3) / (2 if category else 1)), 1)
            row = {
                "node": node,
                "measure": measure,
                "category": category,
                "per": "day",
                "weekday": None,
                "limit": limit,
            }
            row["kind"] = draw.choice(["ceiling", "target"])
            more = (
                row | {"weekday": "Tue", "limit": limit // 2 + 1},
                row | {"per": "week", "limit": 4 * limit},
            )
            limits += [row, *filter(None, (rarely(other, 0.25) for other in more))]
    shut = day(draw.randrange(days))
    closures = [{"node": names[0], "vendor": None}, {"node": None, "vendor": "A"}]
    closures = [
        row | {"from": shut, "to": shut + timedelta(draw.randrange(2))}
        for row in closures
        if rarely(True, 0.2)
    ]
    rules = (
        draw.randint(0, 4),
        draw.randint(0, 2),
        day(draw.choice([0, 0, 0, 1, -2])),
        draw.choice([0, 0, 0, 2]),
    )
    return Case(lines, limits, closures, *rules)
