"""Options and remedies on the pages. The jobs are done in this process."""

from pathlib import Path

from dockprice.base.problems import InputError, Remedy
from tests.operations.test_options import EVERY
from tests.web.made_up import BOOK, EXPORT


def test_a_problem_has_a_code_and_each_remedy_is_a_control(pages):
    inputs = pages.upload(BOOK | {"orders.csv": EXPORT})
    (problem,) = inputs["progress"]["errors"]
    assert (problem["code"], problem["remedies"][0]["key"]) == ("missing-column", "orders.node")
    assert 'data-key="orders.node"' in pages.text(f"/inputs/{inputs['id']}")
    inputs = pages.send(
        "PATCH", f"/inputs/{inputs['id']}", json={"reading": {"columns": {"orders.node": "Where"}}}
    )
    (problem,) = inputs["progress"]["errors"]
    assert (problem["code"], problem["setting"]) == ("ambiguous-date", "date_order")
    assert '<select name="reading.date_order" required' in pages.text(f"/inputs/{inputs['id']}")


def test_every_option_for_reading_has_a_control_and_arrives(pages, monkeypatch):
    arrived = []

    def read(task):
        options = task.files.for_schedule()[-1]
        arrived.append(vars(options) | {"layout": Path(options.layout).read_text()})
        task.answer["ready_for"] = ["schedule"]

    monkeypatch.setattr("dockprice.web.work.checking._orders", read)
    inputs = pages.upload(BOOK | {"our layout.toml": "what it holds"})
    stated = vars(EVERY) | {"date_order": "day-first", "decimal_mark": "comma", "layout": None}
    pages.send("PATCH", f"/inputs/{inputs['id']}", json={"reading": stated})
    assert arrived[-1] == vars(EVERY) | {"layout": "what it holds"}
    page = pages.text(f"/inputs/{inputs['id']}")
    assert [name for name in stated if f'name="reading.{name}"' not in page] == []


def test_a_layout_is_never_a_path_on_the_server(pages, tmp_path):
    (tmp_path / "ours.toml").write_text("")
    route = f"/api/inputs/{pages.upload(BOOK)['id']}"
    for typed in str(tmp_path / "ours.toml"), "ours.toml", "":
        answer = pages.http.patch(route, json={"reading": {"layout": typed}})
        assert (answer.status_code, answer.json()["problems"][0]["code"]) == (422, "unknown-name")
    assert pages.http.get(route).json()["reading"]["layout"] is None


def test_a_run_that_asks_for_an_option_offers_to_run_with_it(pages, monkeypatch):
    def ask(*_, **__):
        raise InputError("the first dates look stale", Remedy("today"), code="stale-orders")

    monkeypatch.setattr("dockprice.scheduling.api.schedule", ask)
    run = pages.send("POST", "/runs", json={"kind": "schedule", "inputs": pages.upload(BOOK)["id"]})
    assert 'name="options.today"' in pages.text(f"/runs/{run['id']}")


def test_files_in_a_folder_of_the_result_can_be_downloaded(pages, monkeypatch):
    def write(task):
        with task.results() as (files, _):
            (files / "erp").mkdir()
            (files / "erp" / "by_hand.csv").write_text("id,date")

    monkeypatch.setattr("dockprice.web.work.scheduling.schedule", write)
    run = pages.send("POST", "/runs", json={"kind": "schedule", "inputs": pages.upload(BOOK)["id"]})
    route = f"/api/runs/{run['id']}/files"
    assert pages.http.get(route).json() == ["erp/by_hand.csv"]
    answer = pages.http.get(f"{route}/erp/by_hand.csv")
    assert answer.text == "id,date" and 'filename="by_hand.csv"' in answer.headers["content-disposition"]
    assert [pages.http.get(f"{route}/{name}").status_code for name in ("erp", "erp/absent.csv")] == [404, 404]
