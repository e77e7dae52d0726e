"""The folder of release 0.3's pages, beside what that release's API answered of its made-up workspace.

It has a typed limit, a closed day, a vendor's address, a draft, and changes that are kept, agreed, rejected
and accepted.
"""

import json

from tests.stored.test_web import as_far_as
from tests.workspace.client import ROUTE, Client


def test_every_answer_is_what_the_release_gave_and_the_work_goes_on(unpacked):
    stored = unpacked("web-3.tar.xz")
    space, answers = Client(stored / "data"), json.loads((stored / "answers.json").read_bytes())
    assert len(answers) == 12
    for route, then in answers.items():
        assert as_far_as(space.http.get(f"/api{route}").json(), then) == then, route
    space.schedule()
    assert [state for state, _ in space.states().values()] == ["kept", "agreed", "rejected", "accepted"]
    assert space.http.get(f"{ROUTE}/erp/update.csv").text.split() == ["PO,DAY", "A2,2027-02-12"]
