"""Typing limits and deciding on changes, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.web.made_up import BOOK, LIMITS, ORDERS, TODAY


@pytest.fixture
def tab(browser, site):
    """Opens an address in a further tab of one browser. A script error fails the test."""
    faults = []
    with browser.new_context() as context:

        def opened(address):
            page = context.new_page()
            page.on("pageerror", faults.append)
            page.goto(f"{site.address}{address}{'&' if '?' in address else '?'}token={site.token}")
            return page

        yield opened
    assert not faults


def cell(page, day, counts="pallets"):
    return page.get_by_label(re.compile(rf"North \({counts} a day\), \w+\s{day}\sFeb"))


def run_again(page, site):
    with page.expect_navigation():
        page.get_by_role("button", name="Run again").press("Enter")
    run = site.ended(re.search(r"/runs/\w+", page.url)[0])
    return run, {(one["of"]["counts"], one["date"][-2:]): one["limit"] for one in run["changed_limits"]}


def test_a_dock_is_closed_beyond_the_filter_and_opened_by_a_shift(site, tab):
    inputs = site.upload(BOOK | {"capacity.csv": LIMITS + "North,deliveries,day,9\n"})
    first = site.run("schedule", inputs, options={"today": TODAY})
    page = tab(f"/runs/{first['id']}/limits?find=pallets")
    cell(page, 5).press("c")
    expect(cell(tab(f"/runs/{first['id']}/limits"), 5, "deliveries")).to_have_value("0")
    closed, limits = run_again(page, site)
    assert limits == {("deliveries", "05"): 0, ("pallets", "05"): 0}
    page = tab(f"/runs/{closed['id']}/limits")
    cell(page, 5).press("s")
    cell(page, 5).press("s")
    assert run_again(page, site)[1] == {("pallets", "05"): 20}


def test_nothing_typed_is_lost(site, tab, schedule):
    one, other = (tab(f"/runs/{schedule['id']}/limits") for _ in "12")
    cell(one, 8).focus()
    one.keyboard.type("1,000")
    expect(cell(other, 8)).to_have_value("1,000")
    cell(other, 9).fill("1,5")
    other.get_by_role("button", name="Run again").press("Enter")
    expect(other.get_by_role("alert")).to_contain_text("1,5")
    other.reload()
    expect(cell(other, 9)).to_have_value("1,5")
    cell(other, 9).fill("15")
    expect(cell(one, 9)).to_have_value("15")
    run, limits = run_again(one, site)
    assert limits == {("pallets", "08"): 1000, ("pallets", "09"): 15}
    expect(cell(other, 9)).to_have_value("20")
    expect(cell(tab(f"/runs/{schedule['id']}/limits?typed={run['id']}"), 9)).to_have_value("15")


def test_accepting_a_vendors_changes_leaves_those_that_are_filtered_out(site, tab):
    orders = ORDERS.partition("\n")[0] + "".join(f"\nA{n},Acme,North,2027-02-08,20,no" for n in range(4))
    run = site.run("schedule", site.upload(BOOK | {"orders.csv": orders}), options={"today": TODAY})
    site.post(f"/runs/{run['id']}/decisions", decision="rejected", changes=[0])
    page = tab(f"/runs/{run['id']}/changes?decision=undecided")
    page.get_by_role("button", name="Accept those shown").press("Enter")
    expect(page.locator("#tally")).to_contain_text("2 accepted · 1 rejected")
