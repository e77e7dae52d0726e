"""The docks' days. These need no Odoo."""

from datetime import date

import pytest

from dockprice.base.problems import InputError
from dockprice.connectors.odoo.docks import Dock, docks_of, stated_zones


def dock(zone):
    return Dock("North", "N", 1, 1, zone)


def warehouse(number, name, code, zone, company="One"):
    address, owner = zone and {"tz": zone}, {"id": len(company), "name": company}
    return {
        "id": number,
        "name": name,
        "code": code,
        "in_type_id": 1,
        "partner_id": address,
        "company_id": owner,
    }


@pytest.mark.parametrize(
    ("zone", "old", "day", "new"),
    [
        # 23:30 in Chicago, whose clocks go forward on 14 March 2027 and back on 7 November.
        ("America/Chicago", "2027-03-13 05:30:00", date(2027, 3, 15), "2027-03-16 04:30:00"),
        ("America/Chicago", "2027-11-06 04:30:00", date(2027, 11, 8), "2027-11-09 05:30:00"),
        # 02:30 is skipped there, and 01:30 comes twice.
        ("America/Chicago", "2027-03-12 08:30:00", date(2027, 3, 14), "2027-03-14 08:30:00"),
        ("America/Chicago", "2027-11-07 07:30:00", date(2027, 11, 7), "2027-11-07 07:30:00"),
        ("Pacific/Auckland", "2027-04-01 11:15:00", date(2027, 4, 5), "2027-04-04 12:15:00"),
        # Santiago skips a day's first hour, and Nuuk a day's last.
        ("America/Santiago", "2027-09-03 04:00:00", date(2027, 9, 5), "2027-09-05 04:00:00"),
        ("America/Nuuk", "2027-03-26 01:30:00", date(2027, 3, 27), "2027-03-27 14:00:00"),
    ],
)
def test_a_time_moves_to_the_docks_own_day_and_stays_there(zone, old, day, new):
    north = dock(zone)
    assert north.stamp(day, north.clock(old)) == north.stamp(day, north.clock(new)) == new
    assert north.day(new) == day


def test_a_zone_in_the_address_goes_before_odoos():
    houses = [
        warehouse(1, "A", "A", "Asia/Tokyo"),
        warehouse(2, "B", "B", False),
        warehouse(3, "C", "C", False),
    ]

    def zones(option):
        return [one.zone_name for one in docks_of(houses, stated_zones(option)).values()]

    assert zones("B:UTC") == ["Asia/Tokyo", "UTC", None]
    assert zones("Europe/Paris, B:UTC") == ["Europe/Paris", "UTC", "Europe/Paris"]
    for option in ("Paris", "D:UTC", "B:", "Europe", "../UTC"):
        with pytest.raises(InputError):
            zones(option)


def test_a_dock_with_no_zone_has_no_days():
    with pytest.raises(InputError) as raised:
        dock(None).day("2027-01-04 12:00:00")
    assert raised.value.problems[0].code == "missing-time-zone"


def test_two_companies_warehouses_of_one_name_stay_apart():
    houses = [
        warehouse(1, "Main", "A", False),
        warehouse(2, "Main", "B", False, "Other"),
        warehouse(3, "C", "C", False),
    ]
    assert [one.name for one in docks_of(houses, {}).values()] == ["Main (One)", "Main (Other)", "C"]
