"""A program written against a release still finds its functions, arguments, commands, flags and routes."""

import gzip
import json
from pathlib import Path

import pytest

from tests.stored.surface import surface


@pytest.fixture(scope="module")
def today():
    return set(surface())


@pytest.fixture(params=["0.1", "0.2", "0.3"])
def released(request):
    recorded = Path(__file__).with_name(f"surface-{request.param}.json.gz").read_bytes()
    return set(json.loads(gzip.decompress(recorded)))


def test_nothing_that_was_released_has_gone(released, today):
    assert {"search(scenario at 0)", "dockprice search --out"} <= released
    assert sorted(line for line in released - today if not line.startswith("needs ")) == []


def test_nothing_that_was_released_needs_a_new_argument(released, today):
    def owner(line):
        called = line.removeprefix("needs ")
        return called.partition("(")[0] if "(" in called else called.rpartition(" ")[0]

    needed = (line for line in today - released if line.startswith("needs "))
    assert sorted(line for line in needed if owner(line) in released) == []
