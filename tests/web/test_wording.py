"""Every page that a link leads to says "dock", and shows no regular expression and no command-line option."""

import re
from html import unescape

import pytest

from tests.web.made_up import BOOK, EXPORT, LIMITS, ORDERS, TODAY, receipts_for

# The table `nodes` and the column `node` keep their names, as in a file's name or a list of headers.
FAULTS = re.compile(
    r"(?i).{0,40}(?:(?<!column )\bnodes?\b(?!\.csv)|(?<![\w(-])--[a-z]|\^[\[\\]|\\[wdx]).{0,40}"
)
UNSEEN = re.compile(r"(?s)<(script|style)\b.*?</\1>|<option value=\"([^\"]*)\">\2</option>|<td>node</td>")


def words(page):
    page = UNSEEN.sub(" ", page)
    spoken = re.findall(r'\b(?:aria-label|placeholder|title)="([^"]*)"', page)
    return unescape("\n".join([re.sub(r"<[^>]*>", " ", page), *spoken]))


def crawl(pages):
    """One page of each kind for each run and set of files, and each run's report."""
    found, waiting = {}, ["/", "/runs", "/costs", "/tracking", "/history", "/runs/wrong", "/tracking/a b"]
    while waiting:
        if (kind := re.sub(r"/limits/.+", "/behind", address := waiting.pop())) not in found:
            found[kind] = pages.http.get(address).text
            waiting += re.findall(
                r'href="(/(?:runs|inputs)/[^"#?]*|/api/runs/\w+/files/report.html)', found[kind]
            )
    return found


@pytest.mark.slow
def test_the_pages_speak_a_planners_language(pages, scenario):
    files = {path.name: path.read_text() for path in scenario.iterdir()}
    search = pages.run("search", pages.upload(files))
    weeks, outcome = (pages.get(f"/runs/{search['id']}/{part}") for part in ("weeks", "outcome"))
    pages.again(search, limits=[{"row": 0, "date": "2027-01-11", "limit": 0, "whole_dock": True}])
    receipts = receipts_for(weeks, outcome["limits"], times=2) + "\nElsewhere,2027-01-04,5"
    pages.run("track", pages.upload({"receipts.csv": receipts}), searches=[search["id"]])
    unnumbered = re.sub(r"(?m)^\w+,", "", ORDERS) + "Acme,South,2027-02-08,1,no\n"
    for options in {}, {"on_time": 0.8}:
        inputs = pages.upload(BOOK | {"orders.csv": unnumbered})
        pages.run("schedule", inputs, options={"today": TODAY} | options)
    pages.upload(BOOK | {"orders.csv": EXPORT, "receipts.csv": "Where,date,units\nNorth,2027-01-04,5\n"})
    pages.upload(BOOK | {"capacity.csv": LIMITS.replace("North", "West")})
    chosen = {"reading": {"columns": {"orders.node": "Where"}}}
    pages.send("PATCH", f"/inputs/{pages.upload(BOOK | {'orders.csv': EXPORT})['id']}", json=chosen)
    found = crawl(pages)
    assert len(found) > 35
    assert {fault: address for address, page in found.items() for fault in FAULTS.findall(words(page))} == {}


def test_a_users_own_words_stay_as_they_are(pages):
    inputs = pages.upload({name: text.replace("North", "Node 7") for name, text in BOOK.items()})
    run = pages.run("schedule", inputs, options={"today": TODAY})
    assert "Node 7 (pallets a day)" in pages.text(f"/runs/{run['id']}")


@pytest.mark.parametrize("typed", [{"series": "two words"}, {"inputs": "none"}, {"name": "a\tb"}])
def test_a_refusal_quotes_no_regular_expression(pages, typed):
    answer = pages.http.post("/api/runs", json={"kind": "search", "inputs": "0" * 12} | typed)
    (problem,) = answer.json()["problems"]
    assert problem["message"].startswith(*typed) and not FAULTS.search(problem["message"])
