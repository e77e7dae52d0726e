"""The API's fields and the pages' controls, made from the models of options."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import MISSING
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, Field, StringConstraints, create_model

from dockprice.base.options import declared, default_of

Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500, pattern=r"^[^\x00-\x1f]*$")]
Model = TypeVar("Model", bound=type[BaseModel])
Options = TypeVar("Options")

_KINDS: dict[str, Any] = {"date": dt.date, "switch": bool, "whole": int, "number": float, "text": Text}


class Control(NamedTuple):
    name: str
    label: str
    help: str
    kind: str  # one of `_KINDS`, or `list`
    default: Any
    choices: tuple[str, ...]
    bounds: dict[str, float]  # in pydantic's terms
    needed: bool

    def field(self) -> tuple[Any, Any]:
        if self.kind == "list":
            return list[Text], Field([], max_length=50, description=self.help)
        kind = Literal[self.choices] if self.choices else _KINDS[self.kind]
        more: dict[str, Any] = {"description": self.help, **self.bounds}
        return kind | None if self.default is None else kind, Field(self.default, **more)


def controls(*models: type) -> dict[str, Control]:
    """One for each option that is not a file. Files are uploaded, and columns are chosen one at a time."""
    found = {}
    for name, (field, about) in (item for model in models for item in declared(model).items()):
        default = default_of(field)
        if about.is_file or about.pages is False or isinstance(default, Mapping):
            continue
        types = get_args(field.type) or (field.type,)
        kind = next((kind for kind, its_type in _KINDS.items() if its_type in types), "text")
        bounds = {"ge": about.least, "le": about.most, **({} if about.pages is True else about.pages)}
        found[name] = Control(
            name,
            about.label or name.replace("_", " ").capitalize(),
            about.help + f" If empty, {about.otherwise}." * bool(about.otherwise),
            "list" if isinstance(default, tuple) else kind,
            None if default is MISSING else default,
            about.choices,
            {bound: value for bound, value in bounds.items() if value is not None},
            default is MISSING,
        )
    return found


def with_fields_of(*models: type) -> Callable[[Model], Model]:
    """A decorator that gives a pydantic model a field for each control."""

    def extend(base: Any) -> Any:
        added: dict[str, Any] = {name: one.field() for name, one in controls(*models).items()}
        return create_model(
            base.__name__, __base__=base, __doc__=base.__doc__, __module__=base.__module__, **added
        )

    return extend


def chosen(model: type[Options], stated: BaseModel, **files: Any) -> Options:
    """The options of this `model`, from what was stated through the API and from these files."""
    values = {name: value for name, value in stated if name in declared(model)}
    return model(**{name: tuple(v) if isinstance(v, list) else v for name, v in values.items()} | files)
