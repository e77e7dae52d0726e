"""Where runs are kept: in the data folder and, with the services, in their database too."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dockprice.web.folder import Folder

if TYPE_CHECKING:
    from dockprice.web.services import Services


class Store(NamedTuple):
    folder: Folder
    services: "Services | None" = None


def open_store(path: Path, on_services: bool) -> Store:
    if not on_services:
        return Store(Folder(path))
    from dockprice.web.services import Services

    return Store(Folder(path), Services())
