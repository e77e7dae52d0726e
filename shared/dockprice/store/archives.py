"""Files as one blob, since the services share no disk. The same files always give the same bytes.

A stored zip, such as an upload or a model, is refused if it holds more than 10,000 files, or if it would
unpack to more than 64 MiB and also to more than 250 times its own size.
"""

import io
import zipfile
import zlib
from pathlib import Path

from dockprice.base.problems import InputError
from dockprice.tables.zips import open_zip


def archive(path: Path, nested: bool = False) -> bytes:
    """A zip of one file under its own name, or of a folder's files, less hidden ones.

    Folders inside it are left out unless it is `nested`, since a scenario's may hold results.
    """
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder", code="missing-file")
    found = path.glob("**/*" if nested else "*")
    inside = sorted(file for file in found if file.is_file() and not file.name.startswith("."))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for file in inside if path.is_dir() else [path]:
            name = file.relative_to(path).as_posix() if path.is_dir() else file.name
            entry = zipfile.ZipInfo(name)  # with no date or owner
            zipped.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def extract(content: bytes, folder: Path) -> Path:
    """Unpacks into `folder`, and returns the file if there is just one, or else the folder."""
    try:
        with open_zip(content, "a stored archive") as zipped:
            files = [zipped.extract(entry, folder) for entry in zipped.infolist()]  # never outside `folder`
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            "a stored blob was named where files are needed, but it is not a whole zip", code="damaged-file"
        ) from None
    return Path(files[0]) if len(files) == 1 else folder
