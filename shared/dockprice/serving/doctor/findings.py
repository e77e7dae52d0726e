"""What a check found."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    status: Literal["ok", "warning", "problem"]  # a warning works for now, or could not be checked
    subject: str
    message: str  # unless it is ok, with the remedy
