"""Save each simulation of a search, so that a search that was cut short goes on where it stopped."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dockprice.base.packing import digest, pack, unpack
from dockprice.running.fingerprint import OpaqueError, fingerprint, library_fingerprint
from dockprice.searching.setup import Setup
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.work import Request, Shard, Totals

_PATTERN = "simulation-*.dockprice*"


class _Saved(NamedTuple):
    question: str  # a digest of the request
    totals: Totals
    seconds: float
    inputs: dict[str, str] | None = None  # a digest of each, by what to call it when it has changed


class Checkpoint:
    """A file is used only if it answers exactly what is asked, of the same inputs and the same model."""

    def __init__(
        self, folder: Path, setup: Setup, shards: Sequence[Shard], model: Policy | bytes | None
    ) -> None:
        """`model` is a user's policy, or an emulator's bytes."""
        self._folder, self._unknown = folder, ""
        try:
            buying = fingerprint(model)
        except OpaqueError as error:
            buying, self._unknown = (
                "",
                f"the policy holds {error}, so there is no telling whether it has changed",
            )
        self._inputs = {
            "Dockprice itself": library_fingerprint(),
            "the policy or the emulator": buying,
            "a setting or an option": digest(setup.settings),
            "the scenario or the warm start": digest([setup, shards]),
        }

    def why_not_resumed(self) -> str | None:
        """Why the simulations in the folder will not be used, if there are any."""
        if not self._file(0).exists():
            return None
        if (saved := self._read(0)) is None or saved.inputs is None:
            return "it is damaged, or from another release"
        changed = (
            f"{name} has changed" for name, now in self._inputs.items() if saved.inputs.get(name) != now
        )
        return self._unknown or next(changed, None)

    def recall(self, iteration: int, request: Request) -> tuple[Totals, float] | None:
        saved = None if self._unknown else self._read(iteration)
        if saved is None or (saved.inputs, saved.question) != (self._inputs, digest(request)):
            return None
        return saved.totals, saved.seconds

    def keep(self, iteration: int, request: Request, totals: Totals, seconds: float) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        unfinished = self._file(iteration).with_suffix(".dockprice-part")
        unfinished.write_bytes(pack(_Saved(digest(request), totals, seconds, self._inputs)))
        unfinished.replace(self._file(iteration))

    def _read(self, iteration: int) -> _Saved | None:
        try:
            return unpack(self._file(iteration).read_bytes(), _Saved)
        except (FileNotFoundError, ValueError):
            return None

    def _file(self, iteration: int) -> Path:
        return self._folder / f"simulation-{iteration:04}.dockprice"


def discard_checkpoint(folder: Path) -> None:
    """Remove the saved simulations, and the folder if it holds nothing else."""
    for file in list(folder.glob(_PATTERN)):
        file.unlink()
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
