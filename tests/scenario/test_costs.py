import pytest

from dockprice.base.problems import InputError
from dockprice.scenario.costs import read_costs
from dockprice.scenario.loading import load_scenario
from tests.scenario.small import write_files


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return load_scenario(write_files(tmp_path_factory.mktemp("scenario")))


@pytest.fixture
def costs(scenario, tmp_path):
    def run(text, **options):
        (path := tmp_path / "costs.csv").write_text(text)
        warnings = []
        return read_costs(path, scenario, warn=warnings.extend, **options).tolist(), " ".join(
            map(str, warnings)
        )

    return run


def test_missing_rows_are_zero_and_other_weeks_are_ignored(costs):
    values, warnings = costs("node,week,cost\nPort,2026-12-30,-0.5\nSouth,,2\nPort,2027-01-11,9\n")
    assert values == [[0, 0, 0], [0, -0.5, 0], [2, 2, 2]]
    assert "2027-01-11 is outside the horizon" in warnings


def test_costs_may_be_saved_by_a_spreadsheet(costs):
    assert costs("Node;21.12.2026;28.12.2026\nPort;0,5;-1\n") == ([[0, 0, 0], [0.5, -1, 0], [0, 0, 0]], "")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [("Prot,,1", "did you mean 'Port'"), ("Port,,inf", "finite"), ("Port,,1\nPort,,2", "duplicate")],
)
def test_faulty_costs_are_refused(costs, rows, expected):
    with pytest.raises(InputError, match=expected):
        costs(f"node,week,cost\n{rows}\n")


def test_a_warm_start_matches_by_date_and_carries_the_last_week_on(costs):
    text = "node,week,cost\nPort,2026-12-14,1\nPort,2026-12-21,2\nPort,2026-12-28,3\nGone,2026-12-21,4\n"
    values, warnings = costs(text, warm_start=True)
    assert values[1] == [2, 3, 3] and "'Gone' is not in the nodes table" in warnings
    assert costs("node,week,cost\nPort,2026-01-05,1\nPort,2026-01-12,2\n", warm_start=True)[0][1] == [2, 2, 2]
    assert costs("node,week,cost\nPort,2026-12-20,1\nPort,2026-12-27,2\n", warm_start=True)[0][1] == [1, 2, 2]
