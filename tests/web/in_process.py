"""The API and the pages with no server. Each job is done at once, in this process."""

import re
from html import unescape

from starlette.testclient import TestClient

from dockprice.web import jobs
from dockprice.web.access import Access
from dockprice.web.app import build_app
from dockprice.web.store import open_store
from dockprice.web.work.dispatch import do_job

TOKEN = "a-token-of-some-length"


class Pages:
    def __init__(self, folder, user_header=None):
        self.store = open_store(folder, False)
        app = build_app(self.store, Access(TOKEN, frozenset({"testserver"}), user_header))
        self.http = TestClient(app, headers={"Authorization": f"Bearer {TOKEN}"})

    def send(self, method, route, **content):
        """What the route made or changed, once its job is done."""
        made = self.http.request(method, f"/api{route}", **content).raise_for_status().json()
        with self.store.folder.writing() as connection:
            number = jobs.latest(connection, made["id"]).number
            connection.execute("UPDATE jobs SET status = 'running' WHERE number = ?", (number,))
        do_job(self.store.folder.path, False, number, 1)
        return self.http.get(f"/api/{route.split('/')[1]}/{made['id']}").json()

    def upload(self, files):
        return self.send("POST", "/inputs", files=[("files", pair) for pair in files.items()])

    def add(self, inputs, files):
        return self.send(
            "POST", f"/inputs/{inputs['id']}/files", files=[("files", one) for one in files.items()]
        )

    def get(self, route, **query):
        return self.http.get(f"/api{route}", params=query).raise_for_status().json()

    def run(self, kind, inputs, **more):
        return self.send("POST", "/runs", json={"kind": kind, "inputs": inputs["id"], **more})

    def again(self, run, **body):
        return self.send("POST", f"/runs/{run['id']}/again", json=body)

    def text(self, address):
        page = self.http.get(address).raise_for_status().text
        assert not re.search(r"(?<![\w(-])--[a-z]", unescape(re.sub(r"<[^>]*>", " ", page)))
        return page
