"""Calls to Odoo. Each is one transaction."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dockprice.connectors.address import Access, Address
from dockprice.connectors.http import Http

PAGE = 2000
Record = dict[str, Any]
Domain = Sequence[Any]
Fields = dict[str, Any]


def fields(*names: str, **related: Fields) -> Fields:
    """What to read of a record, and of the records that it refers to."""
    return {name: {} for name in names} | {name: {"fields": inner} for name, inner in related.items()}


class Client:
    def __init__(self, address: Address, access: Access) -> None:
        self.http = Http(address, access)
        self._headers = {
            "Authorization": f"bearer {access.required_secret()}",
            "X-Odoo-Database": address.database,
        }
        self._fields: dict[str, Mapping[str, Any]] = {}

    def call(self, model: str, method: str, **arguments: Any) -> Any:
        # An archived product or warehouse still has its history.
        body = {"context": {"active_test": False}, **arguments}
        answer = self.http.post(f"/json/2/{model}/{method}", body, self._headers)
        if answer.status == 200 and answer.body is not None:
            return answer.body
        if answer.status == 404 and answer.body is None:
            raise self.http.error("erp-refused", "has no such database, or is not Odoo 19 or later")
        raise self.http.refusal(
            answer, answer.body.get("message", "") if isinstance(answer.body, dict) else ""
        )

    def has(self, model: str, field: str) -> bool:
        if model not in self._fields:
            self._fields[model] = self.call(model, "fields_get", attributes=["type"])
        return field in self._fields[model]

    def name_of(self, model: str, *names: str) -> str:
        """Which of its names a field has in this version."""
        for name in names:
            if self.has(model, name):
                return name
        raise self.http.error("erp-refused", f"has no field {' or '.join(names)} in {model}")

    def pages(self, model: str, domain: Domain, wanted: Fields) -> Iterator[list[Record]]:
        """Each starts after the last one's id, since an offset would slip when a record goes."""
        last = 0
        while True:
            page = self.call(
                model,
                "web_search_read",
                domain=[("id", ">", last), *domain],
                specification=wanted,
                order="id",
                limit=PAGE,
                count_limit=1,
            )["records"]
            yield page
            if len(page) < PAGE:
                return
            last = page[-1]["id"]

    def read(self, model: str, domain: Domain, wanted: Fields) -> list[Record]:
        return [record for page in self.pages(model, domain, wanted) for record in page]
