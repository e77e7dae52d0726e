"""The built wheel works as pip installs it today: with no constraints, and with one extra at a time."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.services.servers import ROOT
from tests.services.stack import dockprice
from tests.services.test_up import up
from tests.web.made_up import BOOK, TODAY
from tests.web.site import serving

pytestmark = pytest.mark.systems


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments):
    return run(sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments)


def packages():
    return set(re.findall(r"^(.+)==", pip("list", "--format=freeze"), re.M))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """It is built from the source distribution, and installed. Commands then run on that install alone."""
    folder = tmp_path_factory.mktemp("install")
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("DOCKPRICE_", "PYTHON", "NUMBA_")) or "_CONSTRAINT" in name:
                patch.delenv(name)
        patch.chdir(folder)
        run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
        run(sys.executable, "-m", "venv", "environment")
        patch.setattr(sys, "executable", str(folder / "environment/bin/python"))
        (wheel,) = folder.glob("*.whl")
        pip("install", "--no-compile", wheel)
        assert run(sys.executable, "-c", "import dockprice; print(dockprice.__file__)").startswith(
            str(folder)
        )
        yield wheel


@contextmanager
def with_extra(wheel, extra):
    """It is taken out again, so that it cannot supply what another extra has left out."""
    before = packages()
    pip("install", "--no-compile", f"{wheel}[{extra}]")
    try:
        print(pip("list"))  # A failure shows the versions.
        yield
    finally:
        pip("uninstall", "--yes", *packages() - before)


def test_the_demo_needs_no_extra(wheel, tmp_path):
    assert not {"fastapi", "faust-streaming"} & packages()
    run(wheel.parent / "environment/bin/dockprice", "demo", "--out", tmp_path)
    for report in "report.html", "schedule/report.html", "replay/report.html":
        assert "Plotly" in (tmp_path / report).read_text()
    past, plan = (json.loads((tmp_path / folder / "summary.json").read_text()) for folder in ("replay", "."))
    # The tutorial gives these figures.
    assert [past["saving"], plan["wmapd_before"]] == pytest.approx([16_000, 0.3], rel=0.15)
    assert plan["wmapd_validated"] < 0.04


def test_web_schedules_a_book_and_serves_its_pages(wheel, tmp_path):
    with with_extra(wheel, "web"), serving(tmp_path) as site:
        schedule = site.run("schedule", site.upload(BOOK), options={"today": TODAY})
        assert b"A1" in site.file(schedule, "changes.csv")
        for route in "/", f"/runs/{schedule['id']}":
            page = site.http.get(route, follow_redirects=True).raise_for_status().text
            assets = re.findall(r'"(/static/.*?)"', page)
            assert assets and all(site.http.get(asset).raise_for_status().content for asset in assets)


@pytest.fixture(scope="class")
def services(wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("up")
    (folder / ".env").write_text("MINE=kept\n")
    with with_extra(wheel, "local"), up(folder) as (process, variables):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(name, value)
            yield
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
        assert "The broker is Apache Kafka" in process.stderr.read()


def assert_submit_gives_the_costs_of_search(scenario, folder):
    arguments = scenario, "--target-error", 0.05, "--iterations", 4
    dockprice("search", *arguments, "--out", folder / "search")
    dockprice("submit", *arguments, "--wait", "--out", folder / "submit")
    assert (folder / "submit/costs.csv").read_bytes() == (folder / "search/costs.csv").read_bytes()


@pytest.mark.usefixtures("services")
class TestUp:
    def test_doctor_finds_no_problem(self):
        assert "has all that it needs" in dockprice("doctor")

    def test_a_made_up_retailer(self, tmp_path):
        dockprice("generate", "--products", 500, "--nodes", 6, "--out", tmp_path / "scenario")
        assert_submit_gives_the_costs_of_search(tmp_path / "scenario", tmp_path)

    def test_the_gift_retailer(self, reference_material, tmp_path):
        assert_submit_gives_the_costs_of_search(reference_material / "data/gift-retailer", tmp_path)
