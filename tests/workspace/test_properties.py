"""Two people decide, exports come, days close and schedules run, in any order."""

import random
from datetime import date, timedelta

import pytest

from dockprice.web.work import frozen
from tests.workspace.client import LAYOUT, ROUTE, Client

START, DOCKS, STEPS = date(2027, 2, 1), ("North", "South"), 40
LIMITS = "node,measure,per,limit\nNorth,pallets,day,12\nSouth,pallets,day,12\n"
HOLDS = ("accepted", "asked", "countered", "agreed", "written", "rejected", "refused")
NEXT = {
    "proposed": ["accept", "accept", "accept", "reject"],
    "accepted": ["ask", "agree", "agree", "reject", "reopen"],
    "asked": ["agree", "agree", "refuse", "counter", "withdraw"],
    "countered": ["agree", "reject"],
    "agreed": ["write", "refuse", "withdraw"],
    "rejected": ["reopen"],
    "refused": ["agree"],
}


class World:
    """A made-up ERP, and what was seen of the workspace. Each person acts on their last page."""

    def __init__(self, space, seed):
        self.space, self.draw, self.today = space, random.Random(seed), START
        self.orders, self.closed, self.by_file = {}, set(), set()
        self.pages, self.last, self.decided, self.in_files = {"ann": [], "pat": []}, {}, {}, 0
        self.order(36)
        space.set(today=str(START), notice=1, early=4, late=2)
        space.drop({"orders.csv": self.export(), "limits.csv": LIMITS, "layout.toml": LAYOUT}, asks=True)

    def order(self, count):
        for _ in range(count):
            monday = self.today + timedelta(self.draw.choice([7, 14]) - self.today.weekday())
            due = monday + timedelta(self.draw.choice([0, 0, 0, 1, 4]))
            vendor, dock, size = (
                f"V{self.draw.randrange(5)}",
                self.draw.choice(DOCKS),
                self.draw.randint(1, 6),
            )
            self.orders[f"P{len(self.orders)}"] = [vendor, dock, due, "", size]

    def export(self, without=()):
        rows = [",".join(map(str, (name, *row))) for name, row in self.orders.items() if name not in without]
        return "\n".join(["order,vendor,node,due_on,received_on,pallets", *self.draw.sample(rows, len(rows))])

    def day(self):
        return self.today + timedelta(self.draw.randrange(1, 12))

    def decide(self):
        who = self.draw.choice(["ann", "pat"])
        if self.draw.random() < 0.7:
            self.pages[who] = [one for one in self.last.values() if one["state"] in NEXT]
        for one in self.draw.sample(self.pages[who], min(len(self.pages[who]), 4)):
            action = self.draw.choice(NEXT[one["state"]])
            body = {
                "action": action,
                "changes": [one["number"]],
                "state": one["state"],
                "day": str(self.day()),
            }
            answer = self.space.http.post(f"{ROUTE}/decisions", json=body, headers={"X-User": who})
            assert answer.status_code in (200, 409, 422), answer.text
            if answer.is_success:
                assert self.last[one["number"]]["state"] == one["state"]
                self.last[one["number"]] = answer.json()[0]
                self.decided.setdefault(one["number"], []).append(who)

    def new_export(self):
        for name, day in self.space.update().items():
            if self.draw.random() < 0.5:
                self.orders[name][2] = date.fromisoformat(day)
        self.today += timedelta(self.draw.choice([0, 1, 2]))
        for row in self.orders.values():
            if not row[3] and row[2] < self.today and self.draw.random() < 0.8:
                row[3] = self.today - timedelta(1)
        edited, renamed, left_out = self.draw.sample(sorted(self.orders), 3)
        self.orders[edited][2] += timedelta(0 if self.orders[edited][3] else 7)
        old = self.orders[renamed][0]
        for row in (row for row in self.orders.values() if row[0] == old):
            row[0] = f"{old}x"
        self.order(3)
        self.space.set(today=str(self.today))
        self.space.drop({f"{len(self.orders)}.csv": self.export([left_out])}, asks=None)

    def close(self):
        taken = [(one["new_node"], one["new_due_on"]) for one in self.last.values() if one["state"] in HOLDS]
        dock, day = place = self.draw.choice([*taken, (self.draw.choice(DOCKS), str(self.day()))])
        self.closed.add(place)
        if self.draw.random() < 0.3:
            self.by_file.add(place)
            self.space.drop({"closures.csv": "\n".join(["node,from", *map(",".join, sorted(self.by_file))])})
        else:
            self.space.post("/closures", node=dock, first=day)

    def check(self, in_full=False):
        now = {one["number"]: one for one in self.space.look("/changes", most=10_000)}
        for number, people in self.decided.items():
            if now[number] == self.last[number] and not in_full:
                continue
            steps = self.space.look(f"/changes/{number}/history")
            assert [one["by"] for one in steps if one["by"] in self.pages] == people
            assert steps[-1]["state"] == now[number]["state"]
            if now[number]["state"] != self.last[number]["state"]:
                assert self.last[number]["state"] not in (
                    "rejected",
                    "refused",
                    "kept",
                    "withdrawn",
                )
                assert steps[-1]["by"] == "Dockprice"
                assert now[number]["state"] != "withdrawn" or now[number]["order"] in steps[-1]["did"]
        held = [one["order"] for one in now.values() if one["state"] in (*HOLDS, "proposed")]
        assert len(held) == len(set(held))
        for one in now.values():
            if one["state"] in ("proposed", "accepted", "asked"):
                assert one["new_due_on"] >= str(self.today)
                assert (one["new_node"], one["new_due_on"]) not in self.closed
        agreed = {one["order"]: one["new_due_on"] for one in now.values() if one["state"] == "agreed"}
        update = self.space.update()
        assert update.items() <= agreed.items()
        assert all(
            day < str(self.today) or str(self.orders[name][2]) == day
            for name, day in agreed.items() - update.items()
        )
        assert not {(self.orders[name][1], day) for name, day in update.items()} & self.closed
        self.last, self.in_files = now, self.in_files + len(update)


@pytest.mark.parametrize("seed", range(2))
def test_no_decision_is_lost_and_the_erp_gets_only_what_is_agreed(tmp_path, monkeypatch, seed):
    space = Client(tmp_path, user_header="X-User")
    space.http.headers["X-User"] = "somebody"
    world, recount = World(space, seed), frozen.saving.recount

    def meanwhile(workspace):  # People go on while a schedule is being made.
        world.check()
        world.draw.choice([world.decide, world.decide, lambda: None])()
        recount(workspace)

    monkeypatch.setattr(frozen.saving, "recount", meanwhile)
    for _ in range(STEPS):
        world.check()
        world.draw.choices([world.decide, world.new_export, world.close, space.schedule], [12, 3, 1, 1])[0]()
    world.check(in_full=True)
    assert world.in_files and {"withdrawn", "rejected"} <= {one["state"] for one in world.last.values()}
