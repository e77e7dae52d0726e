"""Odoo's warehouses, and their days. The API gives every time in UTC, with no mark."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from dockprice.base.problems import InputError
from dockprice.connectors.address import bad_address
from dockprice.connectors.odoo.client import Record, fields

WAREHOUSE = fields("name", "code", "in_type_id", partner_id=fields("tz"), company_id=fields("name"))


@dataclass(frozen=True)
class Dock:
    name: str
    code: str  # the warehouse's Short Name
    company: int
    receipt_type: int
    zone_name: str | None

    @property
    def zone(self) -> ZoneInfo:
        """The user's own zone is never taken for it: that would put evening trucks on the wrong day."""
        if not self.zone_name:
            message = (
                f"the warehouse {self.name} has no time zone; give its address one in Odoo, or end the "
                f"ERP's address with ?time_zone=Europe/London, or for it alone {self.code}:Europe/London"
            )
            raise InputError(message, code="missing-time-zone")
        return ZoneInfo(self.zone_name)

    def clock(self, stamp: str) -> datetime:
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC).astimezone(self.zone)

    def day(self, stamp: str) -> date:
        return self.clock(stamp).date()

    def stamp(self, day: date, like: datetime) -> str:
        """That day here, at the same time on the clock. A time that the clocks skip comes an hour later."""
        when = datetime.combine(day, like.time(), self.zone).astimezone(UTC)
        if when.astimezone(self.zone).date() != day:  # Greenland skips a day's last hour.
            when = datetime.combine(day, time(12), self.zone).astimezone(UTC)
        return f"{when:%Y-%m-%d %H:%M:%S}"


def stated_zones(option: str) -> dict[str, str]:
    """`America/Chicago,WEST:America/Denver`, by the warehouse's code. That for all others is under ''."""
    zones = {
        code.strip(): zone.strip() for code, _, zone in (p.rpartition(":") for p in option.split(",") if p)
    }
    for zone in zones.values():
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            raise bad_address(f"has the time zone {zone!r}, which is no name such as Europe/London") from None
    return zones


def docks_of(warehouses: Sequence[Record], zones: Mapping[str, str]) -> dict[int, Dock]:
    """By the warehouse's id. Where two companies use one name, the company's is added."""
    codes = {one["code"] for one in warehouses}
    if unknown := sorted(zones.keys() - codes - {""}):
        known = ", ".join(sorted(codes))
        raise bad_address(f"gives a time zone for {unknown[0]}, but the warehouses' short names are {known}")
    names = Counter(one["name"] for one in warehouses)
    return {
        one["id"]: Dock(
            one["name"] if names[one["name"]] == 1 else f"{one['name']} ({one['company_id']['name']})",
            one["code"],
            one["company_id"]["id"],
            one["in_type_id"],
            zones.get(one["code"]) or zones.get("") or (one["partner_id"] or {}).get("tz"),
        )
        for one in warehouses
    }
