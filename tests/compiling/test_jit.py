import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import dockprice
from dockprice.compiling import sources
from dockprice.compiling.jit import entry_point, inline, is_compiled, routine, summation
from dockprice.compiling.references import by_reference

LIBRARY = Path(dockprice.__file__).parent


class Shelf(NamedTuple):
    units: np.ndarray
    case_pack: int


class Store(NamedTuple):
    prices: np.ndarray
    shelf: Shelf


@inline
def _cases(shelf, row):
    return shelf.units[row, -1] // shelf.case_pack


@summation
def _total(values):
    total = 0.0
    for value in values:
        total += value
    return total


@routine
def _sell_cases(store, row):
    cases = _cases(store.shelf, row)
    store.shelf.units[row, -1] -= cases * store.shelf.case_pack
    return cases * _total(store.prices)


@entry_point
def sell(store, row):
    return _sell_cases(store, row)


def test_a_kernel_reads_and_changes_nested_tuples_by_reference():
    store = Store(np.array([0.5, 2.0]), Shelf(np.array([[1, 7], [2, 20]]), 6))
    assert sell(by_reference(store), 1) == 3 * 2.5
    assert store.shelf.units.tolist() == [[1, 7], [2, 2]] and is_compiled(sell)


def test_a_tuple_whose_arrays_have_another_type_or_layout_is_not_read_as_the_last_one():
    units, prices = np.array([[1, 7], [2, 20]]), np.array([0.5, 9.0, 2.0])
    for shelf, chosen in (
        (units.copy(), prices[[0, 2]]),
        (units.astype(np.int32), prices[[0, 2]]),
        (units.copy(), prices[::2]),
    ):
        assert sell(by_reference(Store(chosen, Shelf(shelf, 6))), 1) == 3 * 2.5


@pytest.mark.parametrize(
    ("kernel", "edited", "matters"),
    [
        ("simulation/compiled/kernel.py", "simulation/compiled/knapsack.py", True),
        ("simulation/compiled/kernel.py", "simulation/compiled/inbound.py", True),
        ("simulation/compiled/kernel.py", "simulation/rules.py", True),
        ("simulation/compiled/kernel.py", "scenario/model.py", True),
        ("simulation/compiled/kernel.py", "base/problems.py", False),
        ("emulation/lines.py", "simulation/supply_chain.py", True),
        ("scheduling/solver/kernel.py", "simulation/rules.py", False),
    ],
)
def test_a_kernel_is_compiled_again_only_when_what_it_imports_changes(kernel, edited, matters):
    assert (LIBRARY / edited in sources.kernel_sources(LIBRARY / kernel)) == matters


def test_machine_code_is_cached_under_another_name_after_an_edit_or_in_another_manner(tmp_path):
    original, same, edited = (Path(shutil.copy(__file__, tmp_path / f"{name}.py")) for name in "abc")
    assert sources.source_digest(original, "plain") == sources.source_digest(same, "plain")
    edited.write_text(edited.read_text() + "\n")
    cases = (original, "plain"), (original, "checked"), (edited, "plain")
    assert len({sources.source_digest(*case) for case in cases}) == 3
