"""A planner's week in a real browser. Every button and link is worked by keyboard."""

import io
import re
from contextlib import ExitStack

import polars as pl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from dockprice.messaging.topics import Topic
from tests.services.stack import dockprice, run_id, running
from tests.web import three_weeks
from tests.web.made_up import CEDAR, EXPORT, LIMITS, TODAY, receipts_for
from tests.web.site import serving

expect.set_options(timeout=40_000)


class Planner:
    def __init__(self, page, site, checks_pages):
        self.page, self.site, self._checks_pages = page, site, checks_pages

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.press("Enter")

    def follow(self, name):
        with self.page.expect_navigation():
            self.press(name, "link")

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)
        self.page.wait_for_load_state()

    def checks(self, text):
        """Also that axe-core finds nothing serious, and that the page fits a tablet."""
        self.sees(text)
        if self._checks_pages:
            found = Axe().run(self.page).response["violations"]
            assert [one for one in found if one["impact"] in ("serious", "critical")] == []
            assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def drops(self, files):
        files = [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in files.items()
        ]
        self.page.locator("#files").set_input_files(files)

    def chooses(self, label, value):
        field = self.page.get_by_label(label).first
        field.select_option(value)
        with self.page.expect_navigation():
            field.locator("xpath=ancestor::form").get_by_role("button").press("Enter")

    def gives_reason(self, reason):
        field = self.page.get_by_label("Reason").filter(visible=True)
        field.fill(reason)
        with self.page.expect_navigation():
            field.press("Enter")

    @property
    def run(self):
        return self.site.get(re.search(r"/runs/\w+", self.page.url)[0])


@pytest.fixture(scope="module", params=["local", pytest.param("services", marks=pytest.mark.integration)])
def place(request, tmp_path_factory):
    """The site, and the services if it is on them."""
    with ExitStack() as exits:
        if request.param == "local":
            yield request.getfixturevalue("site"), None
            return
        servers = map(request.getfixturevalue, ("broker", "postgres"))
        names = "coordinator", "sampler", "simulator-1", "estimator"
        stack = exits.enter_context(running(tmp_path_factory.mktemp("stack"), *servers, names))
        yield exits.enter_context(serving(tmp_path_factory.mktemp("site"))), stack


@pytest.fixture
def planner(browser, place):
    """A script error, a dialog or a request to any other server fails the test."""
    (site, stack), faults = place, []
    with browser.new_context(viewport={"width": 768, "height": 1024}) as context:
        page = context.new_page()
        page.set_default_timeout(40_000)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on(
            "request", lambda sent: sent.url.startswith((site.address, "blob:")) or faults.append(sent.url)
        )
        page.on("response", lambda answer: answer.status >= 500 and faults.append(answer.url))
        page.goto(site.printed)
        assert "token" not in page.url
        page.goto(f"{site.address}/runs")
        yield Planner(page, site, checks_pages=stack is None)  # The pages are the same on the services.
    assert not faults


def test_three_weeks_in_a_row(planner):
    three_weeks.play(planner)


def test_from_an_export_to_the_changes_for_the_erp(planner):
    page = planner.page
    planner.checks("Drop in files")
    planner.drops({"POs <i>week 5.csv": EXPORT, "limits.csv": LIMITS})
    planner.checks("Has no column for the dock")
    planner.chooses("Header for dock", "Where")
    expect(page.locator(".findings tbody tr").first).to_contain_text(
        re.compile(r"POs <i>week 5.csv\s*2\s*due_on")
    )
    planner.chooses("Date order", "day-first")
    planner.checks("5 open lines for 1 dock, due from 8 Feb 2027")

    page.get_by_label(re.compile("^Today")).fill(TODAY)
    planner.press("Run the schedule")
    planner.checks("Move 1 order, and the overload goes from 18 pallets to 6 pallets")
    first = page.url
    expect(page.get_by_role("link", name="6 over", exact=True)).to_have_text("▲ 6")  # not by colour alone
    planner.follow(re.compile("^6 over"))
    expect(page.locator(".chart .main-svg").first).to_be_visible()
    planner.checks("larger than the whole limit (C2)")
    planner.follow(CEDAR)
    expect(page.locator("#orders-behind tbody td:first-child")).to_have_text(["C2", "C1"])

    planner.follow("Change limits")
    page.get_by_label(re.compile(r"Mon\s8\sFeb")).focus()
    for key in (
        "ArrowRight",
        "c",
        "ArrowRight",
        "s",
    ):  # Close Tuesday, and add half as much again to Wednesday.
        page.keyboard.press(key)
    page.reload()
    planner.checks(re.compile(r"20 → closed.*20 → 30", re.S))
    planner.press("Run again")
    planner.checks("The docks that differ most")
    expect(page.get_by_role("row", name="Pallets over the limits").get_by_role("cell")).to_have_text(
        ["6", "0"]
    )

    page.goto(first)
    planner.follow("Go through the 1 change")
    planner.press("Reject A1")
    planner.checks("1 rejected")
    expect(page.get_by_role("button", name="Reject A1")).to_be_focused()
    planner.press("Schedule around the rejected")
    planner.sees("2 orders to move")
    planner.press("Accept B2")
    planner.sees("1 accepted")
    planner.press("Accept the rest")
    planner.sees("2 accepted")
    with page.expect_download() as download:
        planner.press("Download the accepted as CSV", "link")
    assert sorted(pl.read_csv(download.value.path())["order"]) == ["B2", "C1"]


def test_from_a_scenario_to_approved_costs_and_what_came_of_them(planner, place, scenario, tmp_path):
    page, (site, stack) = planner.page, place
    planner.drops({path.name: path.read_text() for path in scenario.iterdir()})
    planner.checks("300 products")
    files = page.url
    page.get_by_label("Target error").fill("0.001")
    page.get_by_label("Most steps").fill("1000")
    planner.press("Run the search")
    planner.sees("This run is under way")
    planner.press("Cancel the run")
    planner.checks("This run was cancelled")

    page.goto(files)
    page.get_by_label("Series").fill("week")
    page.get_by_label("To find the run by").fill("First")
    planner.press("Run the search")
    planner.checks("Docks and weeks, the worst first")
    first = planner.run
    planner.gives_reason("Agreed with <the sites>")
    planner.follow("First")
    page.locator(".grid a").first.focus()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    planner.checks("week of 11 Jan 2027")
    expect(page.locator("#vendors tbody tr").first).to_contain_text("Vendor")

    planner.follow("Change limits")
    page.locator("td > input").nth(2).fill("0")
    planner.press("Run again")
    planner.sees("The docks that differ most")
    second = planner.run
    planner.follow("Overview")
    page.get_by_label("This run is a what-if").press("Space")
    planner.gives_reason("A dock is shut")
    page.get_by_text("Roll back to this").first.press("Enter")
    planner.gives_reason("It is open after all")
    planner.checks("Rolled back to by")
    assert [site.get(f"/runs/{run['id']}")["in_force"] for run in (first, second)] == [True, False]
    planner.follow("History of runs")
    planner.checks("Approved the costs of “First” in the series week: Agreed with <the sites>")
    planner.sees("Rolled back to the costs of “First”")

    weeks, outcome = (site.get(f"/runs/{first['id']}/{part}") for part in ("weeks", "outcome"))
    planner.follow("Plan against actual")
    planner.drops({"came.csv": receipts_for(weeks, outcome["limits"], times=2)})
    planner.checks("12 rows for 4 docks")
    for box in page.get_by_role("checkbox").all():
        box.set_checked(box.input_value() == first["id"])
    planner.press("Compare plan and actual")
    expect(page.locator(".chart .main-svg").first).to_be_visible()
    planner.checks(re.compile(r"Error of the predictions\s*100\.\d%|Error of the predictions\s*99\.9%"))
    planner.follow("Plan against actual")
    planner.checks("Receipts of 4 Jan")
    if stack:
        _the_services_know_of_it(planner, stack, first, receipts_for(weeks, outcome["limits"]), tmp_path)


@pytest.mark.integration
@pytest.mark.parametrize("place", ["services"], indirect=True)
def test_a_run_that_was_submitted_from_the_command_line_has_its_pages(place, scenario, cli):
    site, _ = place
    limits = "--max-wmapd", 1, "--max-worst-node-week", "none", "--max-availability-loss", 0.5
    assert cli("series", "set", "nightly", *limits).status == 0
    run = site.done({"id": run_id(cli("submit", scenario, "--series", "nightly").out)})
    assert run["id"] in [one["id"] for one in site.get("/runs")]
    assert run["headline"] in site.http.get(f"/runs/{run['id']}").text
    (approval,) = (one for one in site.get("/approvals") if one["series"] == "nightly")
    assert (approval["run"], approval["by"]) == (run["id"], "the services")
    closed = [{"row": 0, "date": "2027-01-18", "limit": 0}]
    second = site.done(site.post(f"/runs/{run['id']}/again", limits=closed))
    assert site.get(f"/runs/{second['id']}/limits/0")[2]["limit"] == 0
    assert not second["in_force"]


def _the_services_know_of_it(planner, stack, run, receipts, tmp_path):
    reason = "It is open after all (approved by %"
    number = stack.query("SELECT id FROM promotions WHERE reason LIKE %s", reason)[0].id
    sent = stack.read(Topic.COSTS, lambda messages: messages and messages[-1].promotion == number)[-1]
    costs = pl.read_csv(io.BytesIO(planner.site.file(run, "costs.csv")))["cost"]
    assert sent.run_id == run["id"]
    assert sorted(one["cost"] for one in sent.costs) == sorted(costs)

    (tmp_path / "receipts.csv").write_text(receipts)
    dockprice("publish", "receipts", tmp_path / "receipts.csv", "--series", "week")
    planner.page.reload()
    planner.follow("4 Jan to 18 Jan 2027")
    planner.sees("Receipts published to the services")
    assert planner.site.get("/tracking/week")["summary"]["error"] < 0.01
