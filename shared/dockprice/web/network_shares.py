"""Tell whether a folder is on another machine, where SQLite's locks and its log cannot be trusted."""

import re
from pathlib import Path

MOUNTS = Path("/proc/self/mounts")
_REMOTE = {"9p", "afs", "ceph", "cifs", "davfs", "glusterfs", "lustre", "nfs", "nfs4", "smb3", "smbfs"}
_REMOTE |= {f"fuse.{name}" for name in ("ceph-fuse", "gcsfuse", "glusterfs", "rclone", "s3fs", "sshfs")}


def is_on_network_share(path: Path) -> bool:
    """It can tell on Linux and on Windows."""
    path = path.resolve()
    if path.drive.startswith("\\\\") or not MOUNTS.exists():
        return path.drive.startswith("\\\\")
    kinds = {}
    for line in MOUNTS.read_text(errors="surrogateescape").splitlines():
        _, place, kind, *_ = line.split(" ")
        kinds[Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), place))] = kind
    return next((kinds[one] for one in (path, *path.parents) if one in kinds), None) in _REMOTE
