"""Requests that are sound in themselves, but cannot be met."""


class Refused(Exception):
    """`status` is the one that HTTP has for the case. Bad input is an `InputError`."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Missing(Refused):
    def __init__(self, what: str) -> None:
        super().__init__(404, f"There is no {what}.")


class Gone(Missing):
    """It was there, and has been deleted."""

    def __init__(self, message: str) -> None:
        Refused.__init__(self, 410, message)


class Conflict(Refused):
    """It cannot be done as things stand."""

    def __init__(self, message: str) -> None:
        super().__init__(409, message)
