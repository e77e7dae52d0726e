"""Every page that a link leads to can be shown, whatever the workspace holds."""

import re
from html import unescape

import pytest

from tests.web.made_up import CEDAR, ORDERS


def crawl(space):
    """One page of each kind for each name. Returns their texts by their addresses."""
    found, waiting = {}, ["/"]
    while waiting:
        address = waiting.pop()
        if (kind := re.sub(r"[?&](day|page|show)=.*", "", address)) not in found:
            found[kind] = space.text(address)
            assert "<img" not in found[kind]
            for link in re.findall(r'href="(/w/[^"#]*|\?state[^"#]*)', found[kind]):
                waiting.append(unescape(link) if link[0] == "/" else f"/w/default/changes{link}")
    return found


def test_the_pages_of_an_empty_workspace(empty):
    assert len(crawl(empty)) > 6


@pytest.mark.parametrize(
    "limits",
    [
        "node,measure,per,limit,category\nNorth,pallets,week,40,\nNorth,deliveries,day,2,\n",
        "node,measure,share\nNorth,pallets,0.9\n",
    ],
)
def test_the_pages_with_weekly_limits_odd_orders_and_changes_in_many_states(space, limits):
    space.decide("A1", "reject")
    space.schedule()
    space.decide("B2", "accept", "agree")
    space.decide("C1", "accept", "ask")
    space.post("/closures", node="North", first=space.changes()["B2"]["new_due_on"])
    space.drop(
        {"orders.csv": ORDERS + "U1,,South,,3,no\n,Acme,South,2027-02-09,3,no\n", "limits.csv": limits}
    )
    pages = crawl(space)
    assert {"/w/default/dock?name=South", "/w/default/order?number=B2"} <= pages.keys()
    assert any(
        "vendor?name=" in address and f"<h1>{CEDAR}</h1>" in unescape(page) for address, page in pages.items()
    )


def test_who_may_only_look_is_offered_no_control(space):
    space.http.app.state.access.__dict__.update(user_header="X-User", approvers=frozenset({"ann"}))
    space.http.headers["X-User"] = "guest"
    assert not [address for address, page in crawl(space).items() if re.search("<button[^>]*data-api", page)]
    space.post("/decisions", 403, action="accept", state="proposed")
