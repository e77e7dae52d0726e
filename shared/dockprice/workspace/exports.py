"""The exports that a workspace has taken."""

import tomllib

from dockprice.workspace.models import Export
from dockprice.workspace.storage import Session

_DIGESTS = 400


def remembered(session: Session) -> list[Export]:
    """The last with each role and set of headers, the oldest first."""
    return [Export(**one) for one in session.get("exports", [])]


def of_orders(session: Session) -> Export | None:
    """The one that the order book was read from."""
    return (found := session.get("book")) and Export(**found)


def how_to_import(export: Export) -> str | None:
    """The file that its ERP takes back, if its layout has one."""
    layout = tomllib.loads(export.layout).get("orders", {})
    files = [*layout.get("update", [])[:1], *filter(None, [layout.get("update_moves")])]
    return " ".join(file["how"] for file in files) or None


def earlier_digests(session: Session) -> list[str]:
    return session.get("digests", [])


def remember(session: Session, new: Export, is_book: bool) -> None:
    others = [one for one in remembered(session) if (one.role, one.headers) != (new.role, new.headers)]
    session.put("exports", [*others, new])
    if is_book:
        session.put("book", new)
        session.put("digests", [*earlier_digests(session), new.digest][-_DIGESTS:])


def forget(session: Session, digest: str) -> None:
    """The next file with its headers is read afresh, and shown to a person."""
    for one in (one for one in remembered(session) if one.digest == digest):
        session.record(f"had the layout of {one.name} forgotten")
    session.put("exports", [one for one in remembered(session) if one.digest != digest])
