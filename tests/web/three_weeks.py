"""Three weeks in a workspace, as `test_week.py` plays them in a browser.

North takes 20 pallets a day. Each Monday has a locked order of 15, so those of 10, 9 and 8 must all move.
"""

import re
from datetime import date, timedelta

import polars as pl
from playwright.sync_api import expect

from dockprice.report.wording import day
from tests.web.made_up import CEDAR

ROUTE = "/workspaces/weeks"


class Erp:
    """Its five weeks of history have a truck on each working day, and each kept its day."""

    def __init__(self):
        days = (date(2026, 12, 28) + timedelta(later) for later in range(35))
        past = (one for one in days if one.weekday() < 5)
        self.rows = {f"H{at}": ["Acme", one, one, 12, "no"] for at, one in enumerate(past)}

    def order(self, week, monday):
        for name, vendor, size in ("A", "Acme", 10), ("B", "Birch", 9), ("C", CEDAR, 8), ("L", "Larch", 15):
            self.rows[f"{name}{week}"] = [vendor, monday, None, size, "yes" if name == "L" else "no"]

    def receive(self, **days):
        for name, came in days.items():
            self.rows[name][2] = came

    def export(self):
        rows = (
            f"{name},{vendor},North,{due:%d/%m/%Y},{f'{came:%d/%m/%Y}' if came else ''},{size},{locked}"
            for name, (vendor, due, came, size, locked) in self.rows.items()
        )
        return "\n".join(["PO,Supplier,Where,Due date,Received on,Pallets,Locked", *rows])


def play(planner):
    erp = Erp()
    planner.site.send("PUT", ROUTE)
    first_visit(planner, erp)
    new_day = first_week(planner)
    planner.site.stop(at_once=True)
    planner.site.start()
    erp.receive(A1=new_day)
    erp.rows["A1"][1], erp.rows["C1"][1] = new_day, date(2027, 2, 9)
    erp.order(2, date(2027, 2, 15))
    agreed = second_week(planner, erp)
    erp.receive(**agreed, **dict.fromkeys(("B1", "C1", "L1"), date(2027, 2, 8)), L2=date(2027, 2, 15))
    erp.order(3, date(2027, 2, 22))
    third_week(planner, erp)


def first_visit(planner, erp):
    page = planner.page
    page.goto(f"{planner.site.address}/w/weeks")
    planner.checks("Add an export of your purchase orders")
    make_it(planner, "2027-02-01")
    erp.order(1, date(2027, 2, 8))
    planner.drops({"POs <i>.csv": erp.export()})
    planner.follow("See what to settle")
    planner.chooses("Header for", "Where")
    planner.checks("Is read as")
    expect(page.get_by_role("row", name="Due date")).to_contain_text(re.compile(r"08/02/2027\s*8 Feb 2027"))
    planner.press("This is right")
    planner.press("Replay my history")
    planner.sees("What this assumes")
    planner.follow("Today")
    planner.follow("Set the limits")
    planner.press("Start from a guess")
    planner.checks("The limits of North are a guess")
    limit = page.get_by_label(re.compile("^Limit of North"))
    limit.fill("1,000")
    limit.press("Enter")
    expect(page.locator("main")).not_to_contain_text("are a guess")
    assert [one["limit"] for one in planner.site.get(f"{ROUTE}/limits")] == [1000]
    limit.fill("20")
    page.get_by_label(re.compile("^Price of overtime")).fill("ten")
    limit.press("Enter")
    page.reload()  # Nothing was sent, and nothing is lost.
    page.get_by_label(re.compile("^Price of overtime")).fill("10")
    with page.expect_response("**/limits"):
        limit.press("Enter")
    planner.follow("Today")
    planner.press("Make the first schedule")
    planner.checks(re.compile(r"The worst day ahead is Mon\s8\sFeb at North"))


def first_week(planner):
    """Acme agrees, Birch refuses, and Cedar offers the Tuesday after. Returns Acme's day."""
    page = planner.page
    planner.follow("To decide")
    planner.checks("Accept all (3)")
    planner.press("Reject: A1")
    expect(page.get_by_role("button", name="Undo: A1")).to_be_visible()
    planner.press("Undo: A1")
    expect(page.get_by_role("button", name="Accept: A1")).to_be_focused()
    planner.press("Accept all (3)")
    planner.follow("To ask 3")
    planner.press("All asked (3)")
    planner.sees("Waiting 3")
    planner.follow("Today")
    expect(page.locator("#unanswered tbody tr")).to_have_count(3)
    planner.follow("Birch")
    planner.press("Refused: B1")
    planner.checks("Vendor refused")
    page.goto(f"{planner.site.address}/w/weeks/changes?state=asked")
    planner.press("Agreed: A1")
    planner.sees("For the ERP 1")
    page.get_by_label("Other day: C1").press("Enter")
    page.get_by_label("The day offered for C1").fill("2027-02-09")
    planner.press("Record")
    planner.sees("They offer Tue")
    planner.follow("Today")
    planner.checks("What needs you")
    with page.expect_navigation():
        planner.press("Take it: C1")
    agreed = for_the_erp(planner)
    assert (set(agreed), agreed["C1"]) == ({"A1", "C1"}, date(2027, 2, 9))
    return agreed["A1"]


def second_week(planner, erp):
    """A day is closed after its changes were agreed. Returns the days that hold in the end."""
    page = planner.page
    make_it(planner, "2027-02-08")
    planner.drops({"Report (2).csv": erp.export()})
    planner.sees("Changes that this settled: 1 in the ERP, 1 kept.")
    agree_to_all(planner)
    closed = for_the_erp(planner)["A2"]
    planner.follow("Docks")
    planner.follow("North")
    with page.expect_navigation():
        planner.press(re.compile(rf"^Close \w+\s{closed.day}\sFeb"))
    planner.checks(f"Tell Acme that {day(closed)} is off")
    assert closed not in for_the_erp(planner, any_left=False).values()
    planner.follow("Today")
    planner.press("Schedule again")
    agree_to_all(planner)
    agreed = for_the_erp(planner)
    assert set(agreed) == {"A2", "B2", "C2"} and closed not in agreed.values()
    return agreed


def third_week(planner, erp):
    """On the old days, both Mondays were 22 over. As it was, Cedar came on its old day, which was 12 over."""
    page = planner.page
    make_it(planner, "2027-02-16")
    planner.drops({"x.txt": erp.export()})
    planner.checks(re.compile(r"Saved so far\s*320"))
    planner.sees("Vendors kept 4 of the 5 agreed changes that have fallen due, and refused 1 more")
    expect(page.get_by_role("row", name="Pallets over the limit").get_by_role("cell")).to_have_text(
        ["Pallets over the limit", "44", "12"]
    )
    planner.follow("Changes")
    page.get_by_label("Any order").fill("C1")
    planner.press("Open")
    planner.checks("Order C1")
    expect(page.locator(".life-steps .badge")).to_have_text(
        ["Accepted", "Vendor asked", "Other day offered", "Agreed", "In the ERP", "✕ Missed"]
    )
    for link, text in (
        ("Vendors", CEDAR),
        ("Record", "Schedule of 16 Feb 2027"),
        ("Decisions", "Closed North on"),
    ):
        planner.follow(link)
        planner.checks(text)


def make_it(planner, today):
    planner.follow("Settings")
    planner.checks("Fixed day")
    planner.page.get_by_label("Fixed day").fill(today)
    with planner.page.expect_navigation():
        planner.press("Save the settings")


def agree_to_all(planner):
    expect(planner.page.get_by_role("link", name=re.compile(r"To decide\s*[1-9]"))).to_be_visible()
    planner.sees("As it stands")
    planner.follow("To decide")
    planner.press(re.compile(r"^Accept all \("))
    planner.follow(re.compile("^To ask [1-9]"))
    planner.press(re.compile(r"^All agreed \("))
    planner.sees("To ask 0")


def for_the_erp(planner, any_left=True):
    """The new day of each order in the list."""
    planner.page.goto(f"{planner.site.address}/w/weeks/changes?state=agreed")
    if not any_left and not planner.page.get_by_role("link", name="As CSV").count():
        return {}
    with planner.page.expect_download() as download:
        planner.press("As CSV", "link")
    return dict(pl.read_csv(download.value.path(), try_parse_dates=True)["order", "new_due_on"].rows())
