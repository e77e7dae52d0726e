"""Writing to vendors in a real browser, by keyboard."""

from tests.report.browser import browser  # noqa: F401
from tests.web.made_up import LIMITS, TODAY
from tests.web.site import serving
from tests.web.test_week import Planner
from tests.workspace.client import Client
from tests.workspace.post_office import ACME, BIRCH, FOUR_MONDAYS, filled, parsed, text_of


def test_a_planner_edits_the_words_sends_drafts_and_drops_an_answer(browser, office, tmp_path):  # noqa: F811
    space = Client(tmp_path / "local")
    space.set(today=TODAY)
    space.drop({"orders.csv": FOUR_MONDAYS, "capacity.csv": LIMITS}, asks=True)
    space.post("/decisions", action="accept", state="proposed")
    office.refused.add(BIRCH)
    with serving(tmp_path) as site, browser.new_context(viewport={"width": 768, "height": 900}) as context:
        planner = Planner(page := context.new_page(), site, checks_pages=True)
        page.goto(site.printed)
        planner.follow("Settings")
        words = page.locator("textarea")
        words.fill("Hello {vendr},\n\n{changes}\n\n{withdrawn}")
        planner.press("Save the message")
        planner.checks("did you mean")
        words.fill(words.input_value().replace("vendr", "vendor"))
        planner.press("Save the message")
        planner.checks("Hello =Cedar")

        planner.press("Send to 2 vendors")
        planner.sees("550")
        assert text_of(office.to(ACME)[0]).startswith("Hello Acme")
        planner.press("Save 2 drafts")
        planner.checks("Did these go out?")
        with page.expect_download() as saved:
            planner.press("Download the draft: Birch", "link")
        assert parsed(saved.value.path().read_bytes())["To"] == BIRCH
        planner.press("I have sent all 2 drafts")
        page.locator("#open").wait_for(state="detached")

        sheet = filled(office.to(ACME)[0], A1="yes", A2="no")
        page.locator("#files").set_input_files({"name": "re.xlsx", "mimeType": "text/plain", "buffer": sheet})
        planner.checks("2 answers")
    assert sorted(state for state, _ in space.states().values()) == ["agreed", "asked", "asked", "refused"]
