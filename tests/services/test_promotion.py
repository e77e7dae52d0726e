"""When costs go out by themselves."""

from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest

from dockprice.messaging.messages import SearchRequested
from dockprice.searching.result import Reason, Summary
from dockprice.store import blobs, promotions, runs, series
from dockprice.store.database import Database
from dockprice_coordinator.promotion import promote_if_fit
from tests.report.made_up import priced_result
from tests.services.servers import new_database

pytestmark = pytest.mark.integration

MONDAY = date(2027, 1, 4)


@pytest.fixture(scope="module")
def database(postgres):
    with closing(Database(new_database(postgres))) as database:
        database.ensure_tables(upgrade=True)
        yield database


@pytest.fixture
def connection(database):
    with database.begin() as connection, connection.begin_nested() as trial:
        yield connection
        trial.rollback()


def run(connection, hours_ago, start=MONDAY, hold=False):
    request = SearchRequested(str(hours_ago), "uk", blobs.digest_of(b"s"), hold=hold)
    requested = datetime.now(UTC) - timedelta(hours=hours_ago)
    return runs.get(
        connection, runs.create(connection, request, contents=[b"s"], start=start, requested_at=requested)
    )


def objection(connection, run, wmapd=0.05, availability=0.8, **money):
    summary = Summary.model_construct(
        wmapd_validated=wmapd, availability_before=0.8, availability_after=availability, **money
    )
    reason = promote_if_fit(connection, run, summary)
    assert bool(promotions.of_run(connection, run.id)) == (reason is None)
    return reason


def money(overtime):
    return priced_result(overtime).summary.model_dump(
        include={"saving", "money_before", "money_after", "off_plan"}
    )


def test_a_run_at_the_limits_is_promoted(connection):
    assert objection(connection, run(connection, 1), wmapd=0.1, availability=0.785) is None


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"wmapd": 0.101}, "10.10% off plan, and the limit is 10.00%"),
        ({"wmapd": float("nan")}, "nan% off plan"),
        ({"availability": 0.78}, "loses 2.50% of availability"),
    ],
)
def test_a_run_beyond_a_limit_is_held(connection, figures, said):
    assert said in objection(connection, run(connection, 1), **figures)


@pytest.mark.parametrize(
    ("least", "overtime", "said"),
    [
        (5500, 1000, None),
        (5500, 1000.01, "saving is 5,499.99, and the series asks for at least 5,500"),
        (0, 6620, "saving is -120.00"),
        (0, float("nan"), "saving is nan"),
        (None, 6620, None),
        (0, None, "its limits have no prices"),
    ],
)
def test_a_series_can_ask_for_a_saving(connection, least, overtime, said):
    candidate = run(connection, 1)
    series.change(connection, "uk", min_saving=least)
    reason = objection(connection, candidate, **({} if overtime is None else money(overtime)))
    assert said in reason if said else reason is None


def test_what_is_cheaper_to_miss_does_not_count_against_a_run(connection):
    def parts(lumpy):
        return money(1000) | {"off_plan": {Reason.NOT_WORTH_IT: 0.35 - lumpy, Reason.UNSETTLED: lumpy}}

    assert "11.00% off plan beyond what" in objection(connection, run(connection, 2), 0.35, **parts(0.11))
    assert objection(connection, run(connection, 1), 0.35, **parts(0.1)) is None
    assert "saving of 5,500 against no costs" in promotions.in_force(connection, "uk").reason


def test_a_person_can_keep_the_decision(connection):
    assert "to be held" in objection(connection, run(connection, 2, hold=True))
    series.change(connection, "uk", auto_promote=False)
    assert "by hand" in objection(connection, run(connection, 1))


def test_a_slow_or_outdated_run_does_not_replace_a_newer_one(connection):
    assert objection(connection, run(connection, 2)) is None
    assert "was requested later" in objection(connection, run(connection, 3))
    assert "plans from a later date" in objection(connection, run(connection, 1, MONDAY - timedelta(weeks=1)))


def test_a_rollback_is_not_undone_by_a_run_that_was_already_under_way(connection):
    promotions.promote(connection, run(connection, 200), automatic=False, reason=None)
    assert "by hand in the meantime" in objection(connection, run(connection, 1))
    assert objection(connection, run(connection, -1)) is None


def test_a_run_that_a_restore_brought_back_does_not_replace_the_costs_that_the_restore_lost(connection):
    assert objection(connection, run(connection, 200)) is None
    lost = promotions.in_force(connection, "uk").id + 1000
    promotions.note_seen(connection, "uk", lost, datetime.now(UTC) - timedelta(hours=2))
    assert f"before promotion {lost}, which a restore has lost" in objection(connection, run(connection, 3))
    assert objection(connection, run(connection, 1)) is None
    assert promotions.in_force(connection, "uk").id > lost
