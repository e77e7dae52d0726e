"""No user is in a dock's zone, and no truck comes on the day that it is in UTC."""

from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

DOCKS = {"North": ("America/Chicago", time(20, 30)), "South": ("Pacific/Auckland", time(7, 15))}
USERS = {"buyer": "Europe/Berlin", "writer": "Asia/Tokyo", "reader": "Pacific/Honolulu"}


def stamp(node, day):
    zone, clock = DOCKS[node]
    return f"{datetime.combine(day, clock, ZoneInfo(zone)).astimezone(UTC):%Y-%m-%d %H:%M:%S}"


def at_dock(node, stamp):
    return datetime.fromisoformat(str(stamp)).replace(tzinfo=UTC).astimezone(ZoneInfo(DOCKS[node][0]))
