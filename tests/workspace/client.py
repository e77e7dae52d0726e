"""A workspace through the API, with no server. Each job is done at once."""

import io

import polars as pl

from dockprice.web.runner import work_off
from tests.web.in_process import Pages

# It has the ERP take back a new day by the order's number.
LAYOUT = (
    '[orders]\nguess_others = true\n[[orders.update]]\nhow = "Import it."\nkeys.PO = "order"\ndates = "DAY"\n'
)
ROUTE = "/api/workspaces/default"


class Client(Pages):
    def call(self, method, route, status=200, **body):
        answer = self.http.request(method, ROUTE + route, json=body)
        assert answer.status_code == status, answer.text
        return answer.json()

    def post(self, route, status=200, **body):
        return self.call("POST", route, status, **body)

    def look(self, route="", **query):
        return self.http.get(ROUTE + route, params=query).raise_for_status().json()

    def set(self, **settings):
        return self.call("PATCH", "/settings", **settings)

    def finish(self, kind, made):
        work_off(self.store.folder, False, 1, made["id"])
        return self.get(f"/{kind}/{made['id']}")

    def offer(self, files):
        made = self.http.post(f"{ROUTE}/files", files=[("files", pair) for pair in files.items()])
        return self.finish("inputs", made.raise_for_status().json())

    def confirm(self, inputs):
        return self.finish("inputs", self.http.post(f"/api/inputs/{inputs['id']}/confirmation").json())

    def drop(self, files, asks=False):
        """The files are taken, and scheduled if they can be."""
        inputs = self.offer(files)
        assert not inputs["progress"]["errors"], inputs["progress"]["errors"]
        assert asks is None or bool(inputs["to_confirm"]) == asks, inputs["to_confirm"]
        inputs = self.confirm(inputs) if inputs["to_confirm"] else inputs
        assert inputs["taken"], inputs["progress"]
        if inputs["schedule"]:
            self.done({"id": inputs["schedule"]})
        return inputs

    def done(self, run):
        run = self.finish("runs", run)
        assert run["progress"]["status"] == "done", run["progress"]
        return run

    def schedule(self):
        return self.done(self.post("/runs", 202))

    def changes(self, **query):
        """The newest of each order."""
        found = sorted(self.look("/changes", most=10_000, **query), key=lambda one: one["number"])
        return {one["order"]: one for one in found}

    def states(self):
        return {order: (one["state"], one["new_due_on"][5:]) for order, one in self.changes().items()}

    def decide(self, order, *actions, status=200, **more):
        for action in actions:
            found = self.post(
                "/decisions", status, action=action, changes=[self.changes()[order]["number"]], **more
            )
        return found

    def table(self, route):
        return pl.read_csv(
            io.BytesIO(self.http.get(ROUTE + route).raise_for_status().content), infer_schema=False
        )

    def update(self):
        return dict(self.table("/erp/update.csv").rows())
