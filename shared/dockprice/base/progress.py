"""How long work says how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, float], None]  # (what is being done, the part of it that is done)


def no_progress(stage: str, done: float) -> None:
    pass
