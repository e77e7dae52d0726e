"""How long a large workspace's pages, and the calls that they make, take to answer.

python -m benchmarks.workspace_pages [FOLDER]

The workspace is made once in FOLDER, and measured in a copy. `benchmarks.pages` runs this too.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.large_workspace import DOCKS, NAME, ORDERS, add_day
from tests.web.site import serving

ROUNDS, SECONDS_ALLOWED = 3, 0.5
PAGE, API = f"/w/{NAME}", f"/api/workspaces/{NAME}"


def requests(change, turn):
    """The name, the method, the address and the body. A round leaves most changes as it found them."""
    dock, vendor, day = change["node"], change["vendor"], change["new_due_on"]
    pages = {
        "today": "",
        **{name: f"/{name}" for name in ("changes", "docks", "vendors", "settings", "history")},
        "kept changes": "/changes?state=kept&page=50",
        "find a change": "/changes?state=kept&find=vendor 00",
        "a dock": f"/dock?name={dock}",
        "a vendor": f"/vendor?name={vendor}",
        "an order": f"/order?number={change['order']}",
        "find an order": "/order?number=77",
    }
    yield from ((name, "GET", PAGE + end, None) for name, end in pages.items())
    yield "new order", "GET", f"{API}/best-days?dock={dock}&vendor={vendor}&pallets=12&latest={day}", None
    for action in "accept", "ask", "agree":
        yield f"{action} one", "POST", f"{API}/decisions", {"action": action, "changes": [change["number"]]}
    yield "accept all", "POST", f"{API}/decisions", {"action": "accept", "state": "proposed"}
    edits = {
        "limits": {"node": dock, "measure": "pallets", "values": {"limit": 400 + turn}},
        "closures": {"node": dock, "first": day},
        "openings": {"node": dock, "first": day},
        "shifts": {"node": dock, "date": day},
        "vendors": {"vendor": vendor, "values": {"accepts_changes": "no"}},
    }
    yield from ((f"edit {route}", "POST", f"{API}/{route}", body) for route, body in edits.items())
    yield "edit settings", "PATCH", f"{API}/settings", {"early": 4 + turn}
    yield "today, all accepted", "GET", PAGE, None
    yield "messages", "GET", f"{PAGE}/messages", None
    if turn < ROUNDS - 1:
        yield "reopen all", "POST", f"{API}/decisions", {"action": "reopen", "state": "accepted"}
        return
    yield "draft all messages", "POST", f"{API}/messages", {"way": "draft"}
    yield "messages, all drafted", "GET", f"{PAGE}/messages", None
    yield "today, all drafted", "GET", PAGE, None
    yield "one draft", "GET", f"{API}/messages/1/draft.eml", None
    yield "all drafts sent", "POST", f"{API}/messages/fate", {"messages": list(range(1, 1001)), "sent": True}
    for action, state in ("ask", "accepted"), ("agree", "asked"):
        yield f"{action} all", "POST", f"{API}/decisions", {"action": action, "state": state}
        yield f"today, after {action} all", "GET", PAGE, None
    yield "agreed changes", "GET", f"{PAGE}/changes?state=agreed", None
    yield from ((name, "GET", f"{API}/{name}", None) for name in ("agreed.csv", "erp/update.csv"))


def processor_seconds(process):
    ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def main(folder):
    if not (folder / "data").exists():
        add_day(folder)
    times = defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(shutil.copytree(folder / "data", Path(scratch) / "data")) as site,
    ):
        proposed = site.get(f"/workspaces/{NAME}/changes", state="proposed", most=10_000)
        for turn in range(ROUNDS):
            still = site.get(f"/workspaces/{NAME}/changes", state="proposed", most=1)
            for name, method, address, body in requests(still[0], turn):
                started = time.perf_counter(), processor_seconds(site.process)
                site.http.request(method, address, json=body).raise_for_status()
                times[name].append(
                    (time.perf_counter() - started[0], processor_seconds(site.process) - started[1])
                )
    print(f"{DOCKS} docks, {ORDERS:,} open orders, {len(proposed):,} proposals and a year of history")
    print(f"\n{'Milliseconds':30}{'on the clock':>18}{'of processor':>18}")
    print(f"{'':30}{'median':>9}{'worst':>9}{'median':>9}{'worst':>9}")
    for name, pairs in times.items():
        figures = (1000 * of(part) for part in zip(*pairs, strict=True) for of in (statistics.median, max))
        print(f"{name:30}{''.join(f'{figure:9.0f}' for figure in figures)}")
    worst = max(seconds for pairs in times.values() for seconds, _ in pairs)
    print(f"\nThe slowest answer took {worst / SECONDS_ALLOWED:.2f} times the {SECONDS_ALLOWED} s allowed.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
