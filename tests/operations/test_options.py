"""An option is declared once, and arrives the same from the command line, the pages and a message."""

import inspect
import json
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, fields, replace
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer
from pydantic import ValidationError

import dockprice
from dockprice import InputError, ReadOptions
from dockprice.base.options import option
from dockprice.cli.option_groups import takes
from dockprice.messaging import avro, messages
from dockprice.operations.controls import chosen, controls, with_fields_of
from dockprice.operations.prepare import PrepareOptions
from dockprice.operations.schedule import ScheduleOptions
from dockprice.operations.sending import as_fields, from_fields
from dockprice.operations.track import TrackOptions
from dockprice.store import archives, blobs
from dockprice.web.models import Asked
from tests.problems import refused

EVERY = ReadOptions(
    {"node": "Where"},
    "dmy",
    ",",
    "cp1250",
    "Europe/Paris",
    file_time_zone="UTC",
    layout="ours.toml",
    strict=True,
    where=("Type=PO", "Plant!=9"),
    overdue_days=7,
)
TYPED = (
    "--column node=Where --date-order day-first --decimal-mark comma --encoding cp1250 --strict "
    "--time-zone Europe/Paris --file-time-zone UTC --layout ours.toml "
    "--where Type=PO --where Plant!=9 --overdue-days 7"
)


@dataclass(frozen=True)
class WithOneMore(ScheduleOptions):
    margin: float = option(0.0, "The part of each limit to leave free.", "FRACTION", least=0, most=1)


class Arrived(Exception):
    pass


def arrive(*given, **more):
    raise Arrived(*given, *more.values())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "a.csv", "ours.toml":
        Path(name).write_text(f"what {name} holds")


def received(message, contents, model):
    """As a service gets it, with no disk in common."""
    stored = {blobs.digest_of(content): content for content in contents}

    def fetch(digest):
        return archives.extract(stored[digest], Path("theirs", digest))

    return from_fields(avro.decode(avro.encode(message)), fetch, model)


def is_every(reading):
    sent = Path(reading.layout)
    assert sent.parts[0] == "theirs" and sent.read_text() == "what ours.toml holds"
    return replace(reading, layout="ours.toml") == EVERY


def test_the_example_sets_every_option_for_reading():
    assert [
        one.name for one in fields(EVERY) if getattr(EVERY, one.name) == getattr(ReadOptions(), one.name)
    ] == []


def test_a_schedules_options_are_the_public_functions_with_its_defaults():
    public = inspect.signature(dockprice.schedule).parameters
    for one in fields(ScheduleOptions):
        assert public[one.name].default == (
            inspect.Parameter.empty if one.default is MISSING else one.default
        )


def test_one_more_field_is_an_option_of_the_command():
    @takes("given", WithOneMore, arguments=["orders"])
    def command(*, given):
        arrive(given)

    (app := typer.Typer()).command()(command)
    built = typer.main.get_command(app)
    assert {one.name: one for one in built.params}["margin"].help == "The part of each limit to leave free."
    with pytest.raises(Arrived) as arrived:
        built(["a.csv", "--margin", "0.1", "--late", "2"], standalone_mode=False)
    assert arrived.value.args == (WithOneMore(Path("a.csv"), late=2, margin=0.1),)


def test_one_more_field_is_a_field_of_the_api_and_a_control():
    @with_fields_of(WithOneMore)
    class Stated(Asked):
        pass

    assert chosen(WithOneMore, Stated(margin=0.1), orders="a.csv") == WithOneMore("a.csv", margin=0.1)
    assert controls(WithOneMore)["margin"][1:4] == (
        "Margin",
        "The part of each limit to leave free.",
        "number",
    )
    for wrong in {"margin": 2}, {"orders": "a.csv"}:
        with pytest.raises(ValidationError):
            Stated(**wrong)


def test_one_more_field_travels_in_a_request_and_an_older_service_refuses_it():
    content = archives.archive(Path("a.csv"))
    given = WithOneMore(Path("a.csv"), today=date(2027, 2, 1), margin=0.1)
    task = messages.ScheduleOrders(
        "", **as_fields(messages.ScheduleOrders, lambda _: blobs.digest_of(content), given, ReadOptions())
    )
    theirs, _ = received(task, [content], WithOneMore)
    assert (theirs.margin, theirs.today, theirs.orders.read_text()) == (0.1, "2027-02-01", "what a.csv holds")
    with refused("releases-differ", "margin"):
        received(task, [content], ScheduleOptions)


@pytest.mark.parametrize(
    ("command", "called"),
    [
        ("schedule a.csv", "scheduling.api.schedule"),
        ("track plan --receipts a.csv", "tracking.api.read_tracked"),
        ("calibrate plan --orders a.csv", "tracking.api.calibrate"),
        ("prepare --sales a.csv --start 2027-01-04", "estimation.preparation.files.prepare_from_files"),
    ],
)
def test_every_option_for_reading_arrives_from_a_command(cli, monkeypatch, command, called):
    monkeypatch.setattr(f"dockprice.{called}", arrive)
    with pytest.raises(Arrived) as arrived:
        cli(*command.split(), *TYPED.split(), "--out", "out")
    assert EVERY in arrived.value.args


@pytest.fixture
def requested(cli, monkeypatch):
    """The message that a command would send, and the blobs that it names."""

    @contextmanager
    def connect():
        yield SimpleNamespace(request=arrive, patiently=lambda _: SimpleNamespace(schedule=None))

    def run(command):
        for module in "request", "publish":
            monkeypatch.setattr(f"dockprice.cli.commands.{module}.connect", connect)
        with pytest.raises(Arrived) as arrived:
            cli(*command.split())
        return arrived.value.args

    return run


@pytest.mark.parametrize(
    ("command", "model", "stated"),
    [
        (
            "request schedule a.csv --late 2 --out out",
            ScheduleOptions,
            {"late": 2},
        ),
        (
            "publish receipts a.csv --from 2027-01-04",
            TrackOptions,
            {"first_day": date(2027, 1, 4)},
        ),
        (
            "publish history --sales a.csv --network a.csv --start 2027-01-04 --keep POST",
            PrepareOptions,
            {"keep": ("POST",)},
        ),
    ],
)
def test_every_option_for_reading_arrives_at_a_service(requested, command, model, stated):
    given, reading = received(*requested(f"{command} {TYPED}"), model)
    assert is_every(reading) and vars(given).items() >= stated.items()
    plain, _ = requested(f"{command} --date-order day-first")
    assert avro.codec().writer_of(avro.encode(plain)).version == 1


@pytest.mark.parametrize(
    "more", [{"layout": json.dumps("ours.toml")}, {"strict": "{"}, {"overdue_days": '"x"'}]
)
def test_a_service_refuses_a_path_as_a_layout_and_a_value_of_the_wrong_kind(more):
    with pytest.raises(InputError) as refused:
        received(messages.FitDurations("", "name", "", {}, more_options=more), [], ReadOptions)
    assert [(one.code, one.setting) for one in refused.value.problems] == [("bad-option", *more)]


def test_a_result_travels_with_its_folders_and_a_scenario_without():
    Path("made/erp").mkdir(parents=True)
    for name in "layout.toml", "changes.csv", "erp/update.csv":
        Path("made", name).write_text(name)
    whole, flat = (
        archives.extract(archives.archive(Path("made"), nested), Path(str(nested)))
        for nested in (True, False)
    )
    assert (whole / "erp/update.csv").read_text() == "erp/update.csv"
    assert sorted(file.name for file in flat.iterdir()) == ["changes.csv", "layout.toml"]
