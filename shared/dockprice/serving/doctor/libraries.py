"""The installed libraries, against the versions that this release needs."""

from collections.abc import Iterator
from importlib import metadata

from packaging.requirements import Requirement

from dockprice.serving.doctor.findings import Finding


def check_libraries() -> Iterator[Finding]:
    wrong = list(_unmet())
    for message in wrong:
        yield Finding("problem", "libraries", message)
    if not wrong:
        yield Finding("ok", "libraries", f"Dockprice {metadata.version('dockprice')} has all that it needs")


def _unmet() -> Iterator[str]:
    for needed in map(Requirement, metadata.requires("dockprice") or []):
        if needed.marker and not needed.marker.evaluate({"extra": "services"}):
            continue
        remedy = f'Run: pip install "{needed.name}{needed.specifier}"'
        try:
            installed = metadata.version(needed.name)
        except metadata.PackageNotFoundError:
            yield f"{needed.name} is not installed. {remedy}"
            continue
        if not needed.specifier.contains(installed, prereleases=True):
            yield f"{needed.name} is at {installed}. {remedy}"
