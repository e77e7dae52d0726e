"""An option is declared once, as a field of a dataclass. Every front is made from these declarations."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, field, fields
from typing import Any, NamedTuple

from dockprice.base.problems import InputError


class Option(NamedTuple):
    help: str = ""
    metavar: str | None = None  # what stands for the value in the command line's help
    label: str = ""  # of its control on the pages, where that is not its name
    choices: tuple[str, ...] = ()
    otherwise: str = ""  # in words, what holds if it is not given
    least: int | None = None
    most: int | None = None
    opposite: str = ""  # of a switch, the name that turns it off
    is_file: bool = False
    pages: Mapping[str, float] | bool = True  # whether the pages offer it, or its bounds there


def option(default: Any, help: str, metavar: str | None = None, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(help, metavar, **more)})


def file_option(help: str, metavar: str = "FILE", default: Any = None, **more: Any) -> Any:
    """A path on the command line, an upload on the pages, and a stored file in a message."""
    return option(default, help, metavar, is_file=True, **more)


def declared(model: Any) -> dict[str, tuple[Field[Any], Option]]:
    """By name, each field of a model of options and what was declared of it."""
    return {one.name: (one, one.metadata.get("option", Option())) for one in fields(model)}


def default_of(one: Field[Any]) -> Any:
    return one.default if one.default_factory is MISSING else one.default_factory()


def check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; it must be at least 1", code="bad-option")
