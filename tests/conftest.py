import gc
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# A test that has one of these marks, or uses one of these fixtures, has the marks on the right too.
_IMPLIED_MARKS = {
    "broker": ("integration", "slow"),
    "postgres": ("integration", "slow"),
    "integration": ("slow",),
    "systems": ("slow",),
    "odoo": ("odoo", "systems", "slow"),
    "browser": ("slow",),
    "reference_material": ("slow",),
}
_SLOW_FILES = (
    "tests/web/*",
    "tests/workspace/*",
    "test_*properties.py",
)  # These start a web server, or try many cases.


def pytest_addoption(parser):
    parser.addoption("--leave-out", choices=("slow", "systems"), help="a mark to leave out, whatever -m says")


@pytest.hookimpl(tryfirst=True)  # before -m reads the marks
def pytest_collection_modifyitems(config, items):
    kept, left_out = [], []
    for item in items:
        for name in {*item.fixturenames, *_marks(item)}:
            for mark in _IMPLIED_MARKS.get(name, ()):
                item.add_marker(mark)
        if any(map(item.path.match, _SLOW_FILES)):
            item.add_marker("slow")
        (left_out if config.getoption("--leave-out") in _marks(item) else kept).append(item)
    config.hook.pytest_deselected(items=left_out)
    # The longest files start first, so that no worker is left alone with one at the end.
    longest = {item.path for item in kept if "integration" in _marks(item)}
    items[:] = sorted(kept, key=lambda item: item.path not in longest)


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would go through every object of every library again.


def _marks(item):
    return {mark.name for mark in item.iter_markers()}


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def reference_material():
    """The folder of public data and known cases that sits beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the reference material (../shared) is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def command_line():
    """It is built once, since building it takes longer than most commands of the tests."""
    from dockprice.cli.app import build_command

    return build_command()


@pytest.fixture
def cli(command_line, capsys, monkeypatch):
    """Runs the command line in this process."""
    from dockprice.cli import app

    monkeypatch.setattr(app, "build_command", lambda: command_line)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            app.main([str(argument) for argument in arguments])
        return Ended(stop.value.code or 0, *capsys.readouterr())

    return run
