"""A command does a job itself, or leaves it to the server."""

import io
import subprocess
import sys

import pytest

from dockprice.web import inputs, jobs
from dockprice.web.folder import Folder
from dockprice.web.runner import work_off
from tests.web.made_up import BOOK, TODAY

WITHOUT_THE_EXTRA = f"""
import sys
from pathlib import Path
sys.modules.update(dict.fromkeys(["fastapi", "starlette", "uvicorn", "python_multipart"]))
from dockprice.web import runs
from dockprice.web.models import NewRun
from dockprice.web.runner import work_off
from dockprice.web.store import open_store
store, given = open_store(Path(sys.argv[1]), False), sys.argv[2]
work_off(store.folder, False, 1, given)
run = runs.start(store, "pat", NewRun(kind="schedule", inputs=given, options={{"today": "{TODAY}"}}))
print(work_off(store.folder, False, 1, run.id).progress.status)
"""


def uploaded(folder):
    return inputs.create(
        folder, "pat", "", [(name, io.BytesIO(text.encode())) for name, text in BOOK.items()]
    ).id


@pytest.mark.slow
def test_a_schedule_needs_no_server_and_no_extra(tmp_path):
    command = [sys.executable, "-c", WITHOUT_THE_EXTRA, tmp_path, uploaded(Folder(tmp_path))]
    assert subprocess.check_output(command, text=True) == "done\n"


def test_an_interrupted_job_is_taken_up_and_others_are_left(tmp_path):
    folder, stages = Folder(tmp_path), []
    other, ours = uploaded(folder), uploaded(folder)
    with folder.writing() as connection:
        jobs.start(connection, jobs.latest(connection, ours).number)
    job = work_off(folder, False, 1, ours, lambda stage, _: stages.append(stage))
    assert (job.progress.status, job.answer["ready_for"], bool(stages)) == ("done", ["schedule"], True)
    assert inputs.get(folder, other).progress.status == "queued"


def test_a_running_server_does_the_job(site, book, monkeypatch):
    monkeypatch.setattr("dockprice.web.work.dispatch.do_job", None)
    folder = Folder(site.data / "local")
    assert work_off(folder, False, 1, uploaded(folder)).progress.status == "done"
