"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import typer

from benchmarks.estimation_made_up import planted_history
from dockprice.cli.app import build_app
from dockprice.generating.retailer import generate_scenario
from dockprice.report.search.files import write_search
from dockprice.scenario.writing import write_scenario
from tests.estimation import made_up
from tests.simulation.scenarios import day, run
from tests.tracking.docks import came, docks, placed, searched

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "schemas/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(block):
    return [
        shlex.split(line, comments=True)[1:] for line in block.splitlines() if line.startswith("dockprice ")
    ]


def histories():
    Path("network").mkdir()
    for name, frame in made_up.network(vendors=None, inventory=None, open_orders=None).items():
        frame.write_csv(f"network/{name}.csv")
    later = pl.col(pl.Date) + (day(0) - made_up.START)
    sales = made_up.poisson_sales({"cup": np.full(12, 70.0), "pot": np.full(12, 14.0)})
    sales.with_columns(later).write_csv("sales.csv")
    made_up.orders(*(("Acme", 100, lead) for lead in range(5, 15))).with_columns(later, units=84).write_csv(
        "orders.csv"
    )
    planted = planted_history(sites=6, rows=600, volume_groups=2, profile_groups=2)
    since = pl.col("time") - pl.col("time").min()
    planted.history.with_columns(time=pl.datetime(2026, 10, 12) + since).write_csv("history.csv")
    planted.history.select("site", "time").head().write_csv("queries.csv")
    planted.sites.write_csv("sites.csv")


def scenario_and_log():
    scenario = generate_scenario(150, 4, weeks=3)[0].with_search(iterations=2, target_error=0.1)
    Path("SCENARIO").mkdir()
    write_scenario(scenario, "SCENARIO")
    for table in Path("SCENARIO").glob("*.csv"):
        table.write_text(table.read_text().replace("Vendor 01", "Acme"))
    decisions = run(scenario, keep_decisions=True).rows.decisions
    dates = pl.Series(map(day, decisions["day"]))
    decisions.select("product", "on_order", date=dates, on_hand="stock", ordered="units").write_csv("log.csv")


def last_week():
    for folder in "plan", "week-1":
        Path(folder).mkdir()
    write_scenario(docks().with_settings(trials=2), "plan")
    write_search(searched(), Path("week-1"))
    placed().write_csv("orders.csv")
    came(placed()).write_csv("receipts.csv")


@pytest.mark.parametrize(
    ("page", "users_files"),
    [
        ("tutorial", None),
        ("commands", None),
        ("backtest", None),
        ("tables", None),
        ("estimation", histories),
        ("emulation", scenario_and_log),
        ("tracking", last_week),
    ],
)
def test_a_pages_examples_run_in_order(page, users_files, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if users_files:
        users_files()
    names, ran = {}, 0
    for language, block in blocks(ROOT / f"docs/{page}.md"):
        if language == "python":
            exec(block, names)
        for arguments in commands(block):
            outcome, ran = cli(*arguments), ran + 1
            assert outcome.status == 0, (arguments, outcome.err)
    assert ran >= 2


def test_the_example_of_a_schedule_prints_and_writes_what_its_page_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = blocks(ROOT / "docs/schedule.md")
    orders, capacity, first, printed, changed, *later = (block for _, block in shown)
    Path("orders.csv").write_text(orders)
    Path("capacity.csv").write_text(capacity)
    assert cli(*commands(first)[0]).out.replace("\\", "/") == printed
    assert Path("moves/orders.csv").read_text() == changed
    assert "No move helps" in cli(*commands(later[0])[0]).out
    for arguments in (found for block in later[1:] for found in commands(block)):
        assert cli(*arguments).status == 0, arguments
    exec(next(block for language, block in shown if language == "python"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_shown_has_those_options(page):
    for arguments in (found for _, block in blocks(page) for found in commands(block)):
        command = typer.main.get_command(build_app())
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        known = {option for parameter in command.params for option in parameter.opts}
        assert {argument for argument in arguments if argument.startswith("--")} <= known


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert heading in {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}
