"""`dockprice web` in a process of its own, on loopback, and a client of its API."""

import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import httpx2

from tests.services.servers import eventually


class Site:
    def __init__(self, data, *options):
        self.data, self._options, self.port = data, options, 0

    def start(self):
        """A second start takes the same port."""
        command = ["web", "--port", self.port, "--data", self.data, *self._options]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "dockprice", *map(str, command)], stdout=subprocess.PIPE, text=True
        )
        self.printed = self.process.stdout.readline().strip()
        parts = urlsplit(self.printed)
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]
        self.address = f"http://{parts.netloc}"
        self.http = self.client(Authorization=f"Bearer {self.token}")
        self.get("/health")

    def client(self, **headers):
        return httpx2.Client(base_url=self.address, headers=headers, timeout=60, trust_env=False)

    def stop(self, at_once=False):
        self.http.close()
        with self.process:
            self.process.kill() if at_once else self.process.terminate()

    def send(self, method, route, **content):
        answer = self.http.request(method, f"/api{route}", **content)
        assert answer.is_success, answer.text
        return answer.json()

    def get(self, route, **query):
        return self.send("GET", route, params=query)

    def post(self, route, **body):
        return self.send("POST", route, json=body)

    def ended(self, route, seconds=240):
        def has_ended():
            found = self.get(route)
            return found["progress"]["status"] not in ("queued", "running") and found

        return eventually(has_ended, f"{route} to end", seconds)

    def done(self, run, seconds=240):
        run = self.ended(f"/runs/{run['id']}", seconds)
        assert run["progress"]["status"] == "done", run["progress"]
        return run

    def upload(self, files):
        """The set once it has been read. `files` is a folder, or maps names to texts."""
        if not isinstance(files, dict):
            files = {path.name: path.read_bytes() for path in sorted(files.iterdir())}
        made = self.send("POST", "/inputs", files=[("files", pair) for pair in files.items()])
        return self.ended(f"/inputs/{made['id']}")

    def settle(self, inputs, **change):
        self.send("PATCH", f"/inputs/{inputs['id']}", json=change)
        return self.ended(f"/inputs/{inputs['id']}")

    def run(self, kind, inputs, **more):
        return self.done(self.post("/runs", kind=kind, inputs=inputs["id"], **more))

    def file(self, run, name):
        return self.http.get(f"/api/runs/{run['id']}/files/{name}").raise_for_status().content


@contextmanager
def serving(data, *options):
    site = Site(data, *options)
    site.start()
    try:
        yield site
    finally:
        site.stop()
