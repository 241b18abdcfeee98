"""A folder that becomes a zip file, whole or not at all."""

import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import Timeout

from sievelab.core.errors import InputError
from sievelab.core.runtime.file_lock import file_lock
from sievelab.pages.report.write import writing_to
from sievelab.study.origins.used_files import sha256_of

CHECKSUMS = "SHA256SUMS"


def check_target(out: Path, overwrite: bool) -> None:
    """Refuse a name that is no zip file's, or is taken."""
    if out.suffix.lower() != ".zip" or out.is_dir():
        raise InputError(f"An archive is a zip file, not {out}. Give --out FILE.zip.")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out} exists. Choose another --out, or add --overwrite to replace it.")


@contextmanager
def zipped_into(out: Path, overwrite: bool) -> Iterator[Path]:
    """An empty folder. If the block ends well, it gains checksums and becomes the file `out`.

    The work is done in a hidden folder beside `out`. What a kill leaves there, the next try clears.
    """
    workplace = out.with_name(f".{out.name}.partial")
    folder, unfinished = workplace / "content" / out.stem, workplace / "unfinished"
    with writing_to(out), ExitStack() as stack:
        workplace.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(file_lock(workplace / "lock", blocking=False))
        except Timeout:
            raise InputError(f"Another command is writing {out}. Wait for it to end.") from None
        stack.callback(shutil.rmtree, workplace, ignore_errors=True)
        shutil.rmtree(folder.parent, ignore_errors=True)
        folder.mkdir(parents=True)
        yield folder
        _write_checksums(folder)
        _write_zip(folder, unfinished)
        check_target(out, overwrite)
        unfinished.replace(out)


def _write_checksums(folder: Path) -> None:
    lines = []
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        name = path.relative_to(folder).as_posix()
        escaped = name.replace("\\", "\\\\").replace("\n", "\\n")
        mark = "\\" if escaped != name else ""  # as sha256sum writes such a name
        lines.append(f"{mark}{sha256_of(path)}  {escaped}\n")
    (folder / CHECKSUMS).write_bytes("".join(lines).encode())


def _write_zip(folder: Path, file_name: Path) -> None:
    with file_name.open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
            for path in sorted(folder.rglob("*")):
                is_chunk = path.name.startswith("c.") and (path.parent / "zarr.json").exists()
                method = zipfile.ZIP_STORED if is_chunk else None  # It is compressed already.
                zipped.write(path, path.relative_to(folder.parent), method)
        file.flush()
        os.fsync(file.fileno())
