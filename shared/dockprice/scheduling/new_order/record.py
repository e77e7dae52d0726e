"""The stored record of the room at each dock: a zip, so that one dock is read without the others."""

import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.packing import pack, unpack
from dockprice.base.problems import InputError
from dockprice.receiving.docks import Docks
from dockprice.receiving.shifts import Shifts

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Room:
    """What all docks share. Days are `day_number`s, and calendars begin today."""

    today: int
    last_day: int  # that can be asked for
    docks: list[str]
    vendors: list[str]  # The last stands for any other.
    delivery_days: Bools  # [vendor, day]
    notice: Ints  # [vendor]
    shifts: Shifts | None  # by vendor, or one row for all
    priced: bool


@dataclass(frozen=True)
class DockRoom:
    """`periods` are the open days and weeks of the limits that count what comes to this dock.

    Each has its `measure`, `category`, first `day`, `length` and whether it is `counted` as overload. What a
    unit costs is in `over_cost` and `wait_cost`, and what it weighs in `overload`, `overtime` and `waiting`.
    """

    open_days: Bools  # [day]
    periods: pl.DataFrame
    docks: Docks
    load: Floats  # [period, world]


def room_bytes(room: Room, docks: Iterable[DockRoom]) -> bytes:
    with zipfile.ZipFile(content := BytesIO(), "w") as archive:
        archive.comment = b"%d" % FORMAT_VERSION
        for number, part in enumerate([room, *docks]):
            archive.writestr(zipfile.ZipInfo(str(number)), pack(part), zipfile.ZIP_DEFLATED)
    return content.getvalue()


class Record:
    def __init__(self, stored: Path | bytes) -> None:
        self._stored = stored
        self.room = unpack(self._part(0), Room)

    def dock(self, name: str) -> DockRoom:
        return unpack(self._part(1 + self.room.docks.index(name)), DockRoom)

    def _part(self, number: int) -> bytes:
        with zipfile.ZipFile(
            BytesIO(self._stored) if isinstance(self._stored, bytes) else self._stored
        ) as archive:
            if int(archive.comment) > FORMAT_VERSION:
                message = "this schedule was made by a later release of Dockprice; upgrade this one"
                raise InputError(message, code="later-release")
            return archive.read(str(number))
