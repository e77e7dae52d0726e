"""Outputs that are complete or untouched."""

import errno
import os
import secrets
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dockprice.base.problems import InputError, Problem

_STAGING = ".dockprice-"
_LONGEST_WRITE = 3_600  # seconds, after which a staging folder that cannot be locked counts as left behind


@contextmanager
def output_folder(path: Path | str, replaces: Iterable[str] = (), *, durable: bool = False) -> Iterator[Path]:
    """Yields an empty folder whose files move into `path` when the block ends well.

    Files already in `path` stay, unless a new one has the same name, or they are among those that it
    `replaces` even with none. A `path` that cannot be written is refused on entry. `durable` files are on
    the disk when the block has ended, so that a record of them still holds after a power cut.
    """
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not target.is_dir():  # noqa: PTH110 (Path.exists raises on a bad name)
        raise InputError(
            Problem("is a file; the output must be a folder", str(path), code="unwritable-output")
        )
    with _staging(target, str(path)) as staging:
        (staging / "new").mkdir()
        yield staging / "new"
        outdated = [target / name for name in replaces if not (staging / "new" / name).exists()]
        made = [staging / "new", *(staging / "new").rglob("*")] if durable else []
        folders = [target / one.relative_to(staging / "new") for one in made if one.is_dir()]
        _flush(made)
        _publish(staging / "new", target, staging, [file for file in outdated if file.is_file()])
        if durable:
            _flush([*folders, *_folders_above(target, staging)])


@contextmanager
def output_file(path: Path | str, *, durable: bool = False) -> Iterator[Path]:
    """Yields a path with the same name, whose file replaces `path` when the block ends well."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110
        raise InputError(
            Problem("is a folder or a device; the output must be a file", str(path), code="unwritable-output")
        )
    with _staging(target, str(path)) as staging:
        yield staging / Path(path).name
        target.parent.mkdir(parents=True, exist_ok=True)
        if durable:
            _flush([staging / Path(path).name])
        (staging / Path(path).name).replace(target)
        if durable:
            _flush(_folders_above(target, staging))


def _folders_above(target: Path, staging: Path) -> list[Path]:
    """Those that have gained an entry: up to the first that was there before."""
    return [folder for folder in target.parents if folder.is_relative_to(staging.parent)]


def _flush(paths: Iterable[Path]) -> None:
    for path in paths:
        if os.name == "nt" and path.is_dir():  # Windows cannot open a folder.
            continue
        handle = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot flush a folder.
                raise
        finally:
            os.close(handle)


@contextmanager
def _staging(target: Path, name: str) -> Iterator[Path]:
    """A hidden folder on the target's own disk, so that moving out of it is one step."""
    try:
        with suppress(FileNotFoundError):
            target.stat()  # Raises for a bad name, which `exists` does not from Python 3.14 on.
        home = next(p for p in (target, *target.parents) if p.exists() and (p != target or p.is_dir()))
        staging = home / f"{_STAGING}{secrets.token_hex(6)}"
        staging.mkdir()
    except OSError as error:
        raise InputError(
            Problem(f"cannot be written: {error.strerror}", name, code="unwritable-output")
        ) from error
    try:
        with ExitStack() as held:
            with suppress(OSError):
                held.enter_context(_locked(staging))
            yield staging
    finally:
        with _uninterrupted():
            shutil.rmtree(staging, ignore_errors=True)


def clear_staging(folder: Path) -> None:
    """Remove the hidden folders that killed processes left in it. Those still being written stay."""
    for staging in list(folder.rglob(f"{_STAGING}*")):
        with suppress(OSError), ExitStack() as held:
            try:
                held.enter_context(_locked(staging))
            except OSError as error:
                if (
                    isinstance(error, BlockingIOError)
                    or time.time() - staging.stat().st_mtime < _LONGEST_WRITE
                ):
                    continue
            shutil.rmtree(staging)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Until the block or the process ends. It raises OSError if that cannot be done at once."""
    handle = os.open(folder, os.O_RDONLY)  # Windows refuses this.
    try:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(handle)


def _publish(new: Path, target: Path, staging: Path, outdated: list[Path]) -> None:
    """Move everything, or put back what was moved."""
    moves = [*_moves(new, target), *((file, staging / f"outdated-{at}") for at, file in enumerate(outdated))]
    target.parent.mkdir(parents=True, exist_ok=True)
    done: list[tuple[Path, Path]] = []
    with _uninterrupted():
        try:
            for index, (source, destination) in enumerate(moves):
                steps = [(destination, staging / f"old-{index}")] if os.path.lexists(destination) else []
                for here, there in (*steps, (source, destination)):
                    here.rename(there)
                    done.append((here, there))
        except BaseException:
            for here, there in reversed(done):
                with suppress(OSError):
                    there.rename(here)
            raise


def _moves(source: Path, destination: Path) -> Iterator[tuple[Path, Path]]:
    if source.is_dir() and destination.is_dir():
        for entry in sorted(source.iterdir()):
            yield from _moves(entry, destination / entry.name)
    elif destination.exists() and source.is_dir() != destination.is_dir():
        raise InputError(
            Problem(
                "is in the way of an output of the same name; move it",
                str(destination),
                code="unwritable-output",
            )
        )
    else:
        yield source, destination


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and termination until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    before = {number: signal.signal(number, lambda received, _: held.append(received)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
