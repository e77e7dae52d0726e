"""The manual's examples run, and its links lead somewhere."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from benchmarks.chance import made_up_history
from benchmarks.estimation_made_up import planted_history
from dockprice.generating.retailer import generate_for_docks, generate_scenario
from dockprice.replaying.api import replay
from dockprice.report.search.files import write_search
from dockprice.scenario.writing import write_scenario
from tests.estimation import made_up
from tests.simulation.scenarios import day, run
from tests.tracking.docks import came, docks, placed, searched

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "schemas/README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]
NUMBER = r"\d[\d,]*(?:\.\d+)?"


def blocks(page):
    """Each block's language, the file that it shows if it names one, and its text."""
    return re.findall(
        r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```', page.read_text(encoding="utf-8"), re.S | re.M
    )


def commands(block):
    return [
        shlex.split(line, comments=True)[1:] for line in block.splitlines() if line.startswith("dockprice ")
    ]


def follow(page, cli):
    """Do as the page says. A file that it shows is compared if a command wrote it, and else is saved."""
    names, ran, printed, folders = {}, 0, "", []
    for language, file, block in blocks(ROOT / f"docs/{page}.md"):
        if file and Path(file).parts[0] in folders:
            assert Path(file).read_text() == block
        elif file:
            Path(file).write_text(block)
        elif language == "python":
            exec(block, names)
        elif language == "text":
            assert_shows(block, printed)
        for line in block.splitlines() if language in ("sh", "") else ():
            match shlex.split(line, comments=True) if line.startswith(("dockprice ", "cp ", "cd ")) else []:
                case ["dockprice", *arguments]:
                    outcome, ran = cli(*arguments), ran + 1
                    assert outcome.status == 0, (arguments, outcome.err)
                    assert "is not read" not in outcome.err
                    printed, folders = outcome.out.replace("\\", "/"), [*folders, arguments[-1]]
                case ["cp", "-r", source, target]:
                    shutil.copytree(source, target)
                case ["cp", source, target]:
                    shutil.copy(source, target)
                case ["cd", folder]:
                    os.chdir(folder)
    return ran


def assert_shows(shown, printed):
    """`...` stands for any lines."""
    parts = (re.split(NUMBER, " ".join(part.split())) for part in shown.split("...\n"))
    pattern = ".*?".join(f"({NUMBER})".join(map(re.escape, words)) for words in parts)
    found = re.fullmatch(pattern, " ".join(printed.split()))
    assert found, printed
    assert list(found.groups()) == re.findall(NUMBER, shown), printed


def the_examples():
    shutil.copytree(ROOT / "examples", "examples")


def past_orders():
    made_up_history(0, trucks_a_day=6, nodes=1, weeks=(-3, 0))[0].write_csv("past-orders.csv")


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
        ("schedule", None),
        ("chance", None),
        ("replay", past_orders),
        ("exports", None),
        ("commands", None),
        ("backtest", None),
        ("tables", None),
        ("estimation", histories),
        ("durations", histories),
        ("emulation", scenario_and_log),
        ("tracking", last_week),
    ],
)
@pytest.mark.slow
def test_a_pages_examples_run_in_order(page, users_files, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if users_files:
        users_files()
    assert follow(page, cli)


def a_week_passes():
    """The orders that were due have come, and as much has been sold as in the week before."""
    orders, sales = (pl.read_csv(name, try_parse_dates=True) for name in ("purchase_orders.csv", "sales.csv"))
    due, last_week = pl.col("Due date"), sales.filter(Week=day(-7))
    orders.with_columns(pl.when(due < day(7)).then(due).alias("Receipt date")).write_csv(
        "purchase_orders.csv"
    )
    pl.concat([sales, last_week.with_columns(Week=day(0))]).write_csv("sales.csv")
    came = orders.filter(due.is_between(day(0), day(6)))
    came.group_by(node="Site").agg(week=pl.lit(day(0)), units=pl.sum("Quantity")).write_csv("receipts.csv")


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows_and_the_demo_agrees(cli, tmp_path, monkeypatch):
    """The replay is of one day and the catalogue is small. `test_wheel` checks their figures at full size."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dockprice.generating.retailer._DEMO_PRODUCTS", 60)
    monkeypatch.setattr("dockprice.generating.retailer._DEMO_ERROR", 0.2)
    monkeypatch.setattr(
        "dockprice.replaying.api.replay", lambda **given: replay(**given | {"today": day(-3)})
    )
    ready = []

    def generate(*given):
        ready.extend(tmp_path.glob("demo/*/report.html"))
        return generate_for_docks(*given)

    monkeypatch.setattr("dockprice.generating.retailer.generate_for_docks", generate)
    assert follow("tutorial", cli) == 10
    assert {report.parent.name for report in ready} == {"replay", "schedule"}  # before any simulation
    for own, demos in ("replayed", "../replay"), ("moves", "../schedule"), ("plan", ".."):
        assert Path(own, "summary.json").read_text() == Path(demos, "summary.json").read_text()
    assert pl.read_csv("../schedule/erp/update.csv").height == pl.read_csv("moves/changes.csv").height
    assert set(pl.read_csv("../costs.csv")["node"]) == set(pl.read_csv("orders.csv")["node"])


@pytest.mark.slow
def test_the_weekly_guide_runs_and_each_other_guide_can_follow_its_first_week(cli, tmp_path, monkeypatch):
    def over_two_weeks(*arguments):
        if arguments[0] == "track":
            shutil.copytree(".", tmp_path / "first")
            a_week_passes()
        return cli(*arguments)

    monkeypatch.chdir(tmp_path)
    the_examples()
    assert follow("guides/weekly", over_two_weeks) == 7
    for guide in "peak", "close-a-dock", "erp", "buying-system":
        os.chdir(shutil.copytree(tmp_path / "first", tmp_path / guide))
        assert follow(f"guides/{guide}", cli)


@pytest.mark.slow
def test_the_worked_example_gives_what_was_worked_out_by_hand(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    the_examples()
    follow("worked-example", cli)
    moved, early = (pl.read_csv(f"out/{name}/arrivals.csv") for name in ("moved", "early"))
    assert moved.filter(pl.col("node") != "Home")["units"].to_list() == [140] * 6
    assert early.filter(node="Near")["units"].to_list() == [280, 420, 140]
    assert pl.read_csv("out/found/costs.csv").filter(node="Near")["cost"].is_between(0.095, 0.11).all()
    assert pl.read_csv("out/found/limits.csv")["with_costs"].to_list() == [140] * 3


def test_the_weekly_guides_exports_are_what_their_script_makes(tmp_path):
    runpy.run_path(ROOT / "examples/kitchenware/make_exports.py")["main"](tmp_path)
    for name in "sales.csv", "purchase_orders.csv", "stock.csv":
        assert (tmp_path / name).read_text() == (ROOT / "examples/kitchenware" / name).read_text()


@pytest.mark.slow
def test_sales_alone_make_a_scenario_on_the_example_network(cli, tmp_path):
    files = "--sales", ROOT / "examples/kitchenware/sales.csv", "--network", ROOT / "examples/network"
    assert cli("prepare", *files, "--start", day(0), "--out", tmp_path / "scenario").status == 0
    assert pl.read_csv(tmp_path / "scenario/products.csv").height == 24


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_shown_has_those_options(page, command_line):
    for arguments in (found for *_, block in blocks(page) for found in commands(block)):
        command = command_line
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


def test_the_workflow_meets_its_specification():
    command = [
        "check_jsonschema",
        "--builtin-schema",
        "vendor.github-workflows",
        ROOT / ".github/workflows/ci.yml",
    ]
    checked = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
