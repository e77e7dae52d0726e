"""What a running server does by the clock."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from pathlib import Path

from dockprice.base.problems import InputError, option_name
from dockprice.base.refusals import Conflict
from dockprice.web import announcing
from dockprice.web.runner import repeat


class Daily:
    """It goes by the clock on the wall, so it keeps its time when the clocks change or a laptop sleeps."""

    def __init__(self, at: time, now: datetime) -> None:
        self._at, self._next = at, datetime.min
        self.is_due(now)

    def is_due(self, now: datetime) -> bool:
        if now < self._next:
            return False
        self._next = datetime.combine(now.date() + timedelta(now.time() >= self._at), self._at)
        return True


@contextmanager
def routines(data: Path, home: Path, morning_at: time | None) -> Iterator[None]:
    """Neither is waited for at the end, since both can be cut short at any moment."""
    stop, announcer = threading.Event(), announcing.Announcer()

    def each_second(step: Callable[[], object]) -> None:
        threading.Thread(target=repeat, args=(step, stop, 1), daemon=True).start()

    def announce() -> None:
        try:
            announcer.announce_all(home)
        except (InputError, Conflict) as error:
            raise OSError(str(error)) from None

    if announcing.has_broker():
        each_second(announce)
    if morning_at is not None:
        daily = Daily(morning_at, datetime.now())
        command = [sys.executable, "-P", "-m", "dockprice", "morning", option_name("data"), str(data)]
        each_second(lambda: daily.is_due(datetime.now()) and subprocess.run(command, stdout=sys.stderr))
    try:
        yield
    finally:
        stop.set()
