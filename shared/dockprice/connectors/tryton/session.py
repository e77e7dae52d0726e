"""Calls to a Tryton server."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Any

from dockprice.connectors.address import Access, Address, bad_address
from dockprice.connectors.http import Http
from dockprice.connectors.interface import ErpError

PAGE = 1000
Record = dict[str, Any]


class Session:
    """It logs in at its first call."""

    def __init__(self, address: Address, access: Access) -> None:
        self._http, self._path = Http(address, access), f"/{address.database}/rpc/"
        if not address.user:
            raise bad_address("names no user, as in tryton+https://user@host/database")
        address.allow_options()
        self._user, self._password = address.user, access.required_secret()
        self._headers: dict[str, str] = {}

    def call(self, method: str, *arguments: Any, **context: Any) -> Any:
        """Such as `call("stock.move.read", [7], ["quantity"])`."""
        return self._post(f"model.{method}", *arguments, self.context | context)

    def pages(
        self, model: str, domain: Sequence[Any], names: Sequence[str], **context: Any
    ) -> Iterator[list[Record]]:
        last = 0
        while True:
            after = [*domain, ("id", ">", last)]
            page = self.call(f"{model}.search_read", after, 0, PAGE, [("id", "ASC")], names, **context)
            if page:
                yield page
            if len(page) < PAGE:
                return
            last = page[-1]["id"]

    def by_id(self, model: str, ids: Iterable[int], names: Sequence[str]) -> dict[int, Record]:
        """Of no more than a page of records."""
        wanted = sorted(set(ids))
        return {one["id"]: one for one in self.call(f"{model}.read", wanted, names)} if wanted else {}

    def close(self) -> None:
        if self._headers:
            with suppress(ErpError):
                self._post("common.db.logout")

    @cached_property
    def context(self) -> dict[str, Any]:
        """Without the user's language, so that every user gets the same names."""
        match self._post("common.db.login", self._user, {"password": self._password}):
            case [int(user_id), str(key), *_]:
                token = base64.b64encode(f"{self._user}:{user_id}:{key}".encode()).decode()
            case _:
                raise self._http.error("erp-refused", "does not answer as Tryton 8.2 does")
        self._headers = {"Authorization": f"Session {token}"}
        company = self._post("model.res.user.get_preferences", True, {}).get("company")
        if not company:  # Every search would succeed, and find nothing.
            raise self._http.error("erp-rights", "has no current company for this user")
        return {"company": company, "active_test": False}

    def _post(self, method: str, *params: Any) -> Any:
        try:
            answer = self._http.post(
                self._path, {"id": 1, "method": method, "params": _sent(params)}, self._headers
            )
        except ErpError:
            self._headers = {}  # Logging out would wait as long again.
            raise
        match answer:
            case 200, {"result": result}:
                return _received(result)
            case 200, {"error": ["ConcurrencyException", _]}:
                raise self._http.error("erp-stale", "says that someone has just edited it")
            case 200, {"error": ["LoginException", _]}:
                raise self._http.error("erp-login", "wants more than a password from this user")
            case 200, {"error": ["UserError", [str(message), *_]] | ["UserWarning", [_, str(message), *_]]}:
                # Tryton has no code for this. In another language it counts as any other refusal.
                rights = message.startswith("You are not allowed")
                raise self._http.error("erp-rights" if rights else "erp-refused", f"says: {message}")
            case 200, {"error": [message, *_]}:
                raise self._http.error("erp-refused", f"failed in {method}: {message}")
            case 404 | 405, _:
                raise self._http.error("erp-refused", "has no such database, or is not Tryton 8.2")
        raise self._http.refusal(answer)


def _sent(value: Any) -> Any:
    if isinstance(value, date):
        return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}
    if isinstance(value, dict):
        return {name: _sent(inner) for name, inner in value.items()}
    return [_sent(inner) for inner in value] if isinstance(value, list | tuple) else value


def _received(value: Any) -> Any:
    if isinstance(value, list):
        return [_received(inner) for inner in value]
    if not isinstance(value, dict):
        return value
    if value.get("__class__") == "date":
        return date(value["year"], value["month"], value["day"])
    if value.get("__class__") == "Decimal":
        return float(value["decimal"])
    return {name: _received(inner) for name, inner in value.items()}
