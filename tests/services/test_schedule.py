from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockprice.base.problems import InputError
from dockprice.serving.schedule import Schedule
from tests.problems import refused


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "zone", "now", "last"),
    [
        ("Monday 06:00", "Europe/London", "2026-01-05 06:00", "2026-01-05 06:00"),
        ("mon 6:00", "Europe/London", "2026-01-05 05:59", "2025-12-29 06:00"),
        ("Monday 06:00", "Europe/London", "2026-07-08 00:00", "2026-07-06 05:00"),  # summer time
        ("Monday 06:00", "Pacific/Auckland", "2026-01-04 18:00", "2026-01-04 17:00"),  # Sunday in UTC
        ("Sunday 02:30", "America/New_York", "2026-03-09 00:00", "2026-03-08 07:30"),  # skipped: 03:30
        ("Sunday 01:30", "America/New_York", "2026-11-01 06:45", "2026-11-01 05:30"),  # repeated: the first
    ],
)
def test_the_schedule_follows_the_local_clock(text, zone, now, last):
    assert Schedule.parse(text, zone).last(utc(now)) == utc(last)


@given(
    st.sampled_from(["Sunday 01:30", "Sunday 02:30", "Saturday 23:59", "Monday 00:00"]),
    st.sampled_from(["Europe/London", "America/Santiago", "Australia/Lord_Howe", "Pacific/Kiritimati"]),
    st.datetimes(datetime(2024, 1, 1), datetime(2030, 1, 1), timezones=st.just(UTC)),
)
def test_there_is_exactly_one_time_in_each_week(text, zone, now):
    schedule = Schedule.parse(text, zone)
    last, coming = schedule.last(now), schedule.next(now)
    assert abs(coming - last - timedelta(weeks=1)) <= timedelta(hours=1)
    assert schedule.last(coming - timedelta(seconds=1)) == last


@pytest.mark.parametrize("text", ["Monday", "06:00", "Moonday 06:00", "Monday 24:00", "0 6 * * 1"])
def test_a_wrong_schedule_is_shown_a_right_one(text):
    with pytest.raises(InputError, match="'Monday 06:00'"):
        Schedule.parse(text, "UTC")


@pytest.mark.parametrize("zone", ["america/new york", "America/NewYork"])
def test_a_misspelt_time_zone_gets_the_nearest(zone):
    with refused("bad-option", "America/New_York"):
        Schedule.parse("Monday 06:00", zone)
