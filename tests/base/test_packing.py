import gzip
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from dockprice import load_scenario, search
from dockprice.base.packing import digest, pack, size_in_memory, unpack
from dockprice.report.search.files import write_search
from dockprice.scenario.model import Scenario
from dockprice.searching.result import SearchResult
from tests.scenario.small import FULL, assert_same, write_files
from tests.simulation.scenarios import anything


def test_a_scenario_and_a_result_come_back_whole():
    scenario = anything(1)
    assert_same(unpack(pack(scenario), Scenario), scenario)
    result = search(scenario, trials=2, iterations=2, trade_off=True)
    again = unpack(pack(result), SearchResult)
    assert (again.summary, again.deviations, again.weeks) == (result.summary, result.deviations, result.weeks)
    assert again.orders.equals(result.orders) and pack(again) == pack(result)


def test_a_digest_tells_values_apart_by_content_shape_and_type():
    scenario, numbers = anything(1), np.arange(6)
    assert digest(unpack(pack(scenario), Scenario)) == digest(scenario) != digest(anything(2))
    others = numbers, numbers[::-1], numbers.reshape(2, 3), numbers.view(float), [numbers[:3], numbers[3:]]
    assert len({digest(value) for value in others}) == len(others)


@pytest.mark.parametrize("rows", [slice(None), slice(0)])
def test_tables_keep_their_types_and_gaps(rows):
    columns = {"text": ["é", "", None], "list": [[1, 2], [], [3]], "date": [date(2027, 1, 4), None, None]}
    table = pl.DataFrame(columns)[rows]
    again = unpack(pack(table), pl.DataFrame)
    assert again.equals(table) and again.schema == table.schema


@pytest.mark.parametrize(
    ("low", "high", "width"),
    [(-128, 127, 1), (-129, 0, 2), (0, 128, 2), (0, 2**15, 4), (-(2**31), 2**31 - 1, 4), (-(2**40), 0, 8)],
)
def test_whole_numbers_are_kept_in_the_fewest_bytes_and_come_back_as_they_were(low, high, width):
    array = np.tile([low, high], (500, 1))
    again = unpack(pack(array), np.ndarray)
    assert again.dtype == array.dtype and (again == array).all() and again.flags.writeable
    assert len(pack(array)) // array.size == width and size_in_memory(again) == 8000


def test_a_field_added_by_a_later_release_takes_its_default():
    @dataclass
    class Before:
        units: int

    @dataclass
    class After:
        units: int
        note: str = "none"

    assert unpack(pack(Before(3)), After) == After(3, "none")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"PK" + data, "not Dockprice"),
        (lambda data: data[:-9], "smaller"),
        (lambda data: data[:9] + b"\x09" + data[10:], "later release"),
    ],
)
def test_damaged_or_later_bytes_are_refused(damage, message):
    with pytest.raises(ValueError, match=message):
        unpack(damage(pack(pl.Series([1.0, 2.0]))), pl.Series)


def stored(name, kind):
    return unpack(gzip.decompress((Path(__file__).parents[1] / "stored" / name).read_bytes()), kind)


def test_a_scenario_stored_in_format_1_opens_whole(tmp_path):
    assert_same(stored("scenario-1.gz", Scenario), load_scenario(write_files(tmp_path, **FULL)))


def test_a_result_stored_in_format_1_opens_and_exports(tmp_path):
    result = stored("result-1.gz", SearchResult)
    write_search(result, tmp_path)
    arrivals = pl.read_csv(tmp_path / "arrivals.csv")
    off_plan = (arrivals["with_costs"] - arrivals["capacity"]).abs().sum() / arrivals["capacity"].sum()
    assert off_plan == pytest.approx(result.summary.wmapd_validated, abs=1e-4) and result.summary.seed == 4
    assert all(
        (result.iterations, result.deviations, result.trade_offs, result.permissions, len(result.orders))
    )
