"""Whether the lines of a delivery, as they are now, may still be moved."""

from collections.abc import Iterable, Mapping

import polars as pl

from dockprice.connectors.interface import ByHand
from dockprice.connectors.moves import LINE_DAY, Move, Place, tidy
from dockprice.connectors.rows import Line, Records, frame_of
from dockprice.connectors.stamps import FACTS, fingerprint


class Fresh:
    """Lines that have just been read, by key. Their names are as a pulled file would give them."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self.lines = {line.erp_key: line for line in lines}
        frame = frame_of("orders", list(self.lines.values()))
        self._prints = dict(zip(self.lines, map(fingerprint, frame.iter_rows(named=True)), strict=True))
        texts = pl.DataFrame([tidy(frame[name], from_csv=False) for name in ("order", "node", *FACTS)])
        self._texts = dict(zip(self.lines, texts.iter_rows(named=True), strict=True))
        self.records: Records = {}
        for line in self.lines.values():
            for record, values in line.records.items():
                self.records.setdefault(record, {}).update(values)

    def place(self, key: str) -> Place | None:
        return Place(self._texts[key]["node"], self.lines[key].due_on) if key in self.lines else None

    def lacking(self, values: Records) -> Records:
        """Those of the values that are not yet so."""
        return self._those(values, held=False)

    def holding(self, values: Records) -> Records:
        return self._those(values, held=True)

    def current(self, values: Records) -> Records:
        """What the same fields hold now."""
        return {record: {name: self._value(record, name) for name in own} for record, own in values.items()}

    def change_in(self, move: Move) -> str | None:
        """What someone else has done to the line. Some or all of the move itself may have been made."""
        if (place := self.place(move.key)) is None:
            return "is no longer open as it was: it has been received, cancelled, confirmed or replaced"
        if self._prints[move.key] != move.fingerprint:
            now, then = self._texts[move.key], move.facts
            names = [name for name in FACTS if now[name] != then[name]]
            return "has changed: " + "; ".join(
                f"{name} {then[name] or 'none'}, now {now[name] or 'none'}" for name in names
            )
        if any(part not in ends for part, *ends in zip(place, move.old, move.new, strict=True)):
            return f"is now due on {place}, not on {move.old}"
        day = self.lines[move.key].erp_line_day
        if day and str(day) not in (move.facts.get(LINE_DAY), str(move.old.day), str(move.new.day)):
            return f"has been given the date {day} on its order"
        return None

    def has_grown(self, move: Move, listed: Mapping[str, Move]) -> bool:
        """Whether its delivery has gained a line, which would be left behind."""
        others = (key for key in self.lines if key not in listed and self._texts[key]["order"] == move.order)
        return sum(self.place(key) == move.old for key in others) > max(move.unlisted, 0)

    def left_behind(self, moves: Iterable[Move], listed: Mapping[str, Move]) -> int:
        """How many lines of the same orders, node and day are not to move."""
        deliveries = {(move.order, move.old) for move in moves}
        staying = (key for key in self.lines if key not in listed or listed[key].new == listed[key].old)
        return sum((self._texts[key]["order"], self.place(key)) in deliveries for key in staying)

    def merged(self, wanted: Mapping[str, Records]) -> Records:
        """The values that each moving line wants, as one. A record may be shared by lines that stay."""
        values: Records = {}
        for records in wanted.values():
            for record, own in records.items():
                if any(
                    values.setdefault(record, {}).setdefault(n, value) != value for n, value in own.items()
                ):
                    raise ByHand("its lines would go different ways, but the ERP keeps them together")
        changing = self.lacking(values)
        for key, line in self.lines.items():
            shared = (own.keys() & changing.get(record, {}) for record, own in line.records.items())
            if key not in wanted and any(shared):
                raise ByHand(f"the ERP would also move line {line.line} of {line.order}, which is to stay")
        return values

    def _those(self, values: Records, held: bool) -> Records:
        found = {
            record: {
                name: value for name, value in own.items() if (self._value(record, name) == value) == held
            }
            for record, own in values.items()
        }
        return {record: own for record, own in found.items() if own}

    def _value(self, record: str, name: str) -> object:
        return self.records.get(record, {}).get(name)
