"""The operating system's lock on a file, where the file system has one."""

import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock


def file_lock(file: Path, **options: Any) -> AbstractContextManager[Any]:
    """A `filelock.FileLock`, or no lock at all in a folder that cannot have one.

    There filelock would take the file's mere existence for the lock, and it outlives a killed
    owner. A lock may also be unseen by other machines, so no caller can rely on this alone.
    """
    return FileLock(file, **options) if _has_locks(file.parent) else nullcontext()


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # ENOSYS from Lustre; ENOLCK, EOPNOTSUPP or a code of their own from others
            return False
    return True
