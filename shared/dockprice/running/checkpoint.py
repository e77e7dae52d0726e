"""Save each simulation of a search, so that a search that was cut short goes on where it stopped."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from dockprice.base.packing import pack, unpack
from dockprice.simulation.work import Request, Totals

_PATTERN = "simulation-*.dockprice*"


class _Saved(NamedTuple):
    question: str  # a digest of the inputs and the request
    totals: Totals
    seconds: float


class Checkpoint:
    """A file is used only if it answers exactly what is being asked, so changed inputs start afresh."""

    def __init__(self, folder: Path, engine: bytes, *inputs: object) -> None:
        self._folder, self._inputs = folder, hashlib.sha256(engine)
        for part in inputs:
            self._inputs.update(pack(part))

    def recall(self, iteration: int, request: Request) -> tuple[Totals, float] | None:
        try:
            saved = unpack(self._file(iteration).read_bytes(), _Saved)
        except (FileNotFoundError, ValueError):
            return None
        return (saved.totals, saved.seconds) if saved.question == self._question(request) else None

    def keep(self, iteration: int, request: Request, totals: Totals, seconds: float) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        unfinished = self._file(iteration).with_suffix(".dockprice-part")
        unfinished.write_bytes(pack(_Saved(self._question(request), totals, seconds)))
        unfinished.replace(self._file(iteration))

    def _file(self, iteration: int) -> Path:
        return self._folder / f"simulation-{iteration:04}.dockprice"

    def _question(self, request: Request) -> str:
        return hashlib.sha256(self._inputs.digest() + pack(request)).hexdigest()


def discard_checkpoint(folder: Path) -> None:
    """Remove the saved simulations, and the folder if it holds nothing else."""
    for file in list(folder.glob(_PATTERN)):
        file.unlink()
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
