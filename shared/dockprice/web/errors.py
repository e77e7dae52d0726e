"""Requests that are refused. Bad input is an `InputError`, as it is everywhere else."""


class Refused(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Missing(Refused):
    def __init__(self, what: str) -> None:
        super().__init__(404, f"There is no {what}.")


class Conflict(Refused):
    """The request is sound, but not as things stand."""

    def __init__(self, message: str) -> None:
        super().__init__(409, message)
