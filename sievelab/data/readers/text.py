"""Text files: compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from sievelab.core.errors import InputError, import_extra


def _open_zstd(raw: IO[bytes]) -> Any:
    return _zstd().open(raw)


def _zstd() -> Any:
    return import_extra(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "pgen"
    )


_GZIP, _ZSTD = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    _GZIP: gzip.open,
    _ZSTD: _open_zstd,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32 comes first: its mark starts as that of UTF-16 does.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE_BYTES = 1 << 23
_WESTERN = "sievelab.windows-1252"


def _read_as_western(error: Any) -> tuple[str, int]:
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_WESTERN, _read_as_western)


class TextFile:
    """A text file, perhaps compressed, that can be read several times.

    A byte-order mark settles the encoding, or else `encoding`. With neither, the text is UTF-8,
    and any byte that is not valid there is Windows-1252. `start` holds the first bytes.
    """

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        # A pipe can be read only once.
        self._content = None if path.is_file() else path.read_bytes()
        with self._bytes() as (stream, raw):
            self.start = start = stream.read(4096)
            self.is_seekable = self._content is None and stream is raw
            self._is_gzip = isinstance(stream, gzip.GzipFile)
        marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
        self.encoding = next(marked, None) or encoding or self._unmarked_utf16(start)

    def estimate_lines(self) -> int:
        """About how many lines there are, from the start of the file alone."""
        with self._bytes() as (stream, raw):
            start = stream.read(_SAMPLE_BYTES)
            share = raw.tell() / max(raw.seek(0, io.SEEK_END), 1)
        lines = max(start.count(b"\n"), start.count(b"\r"), 1)
        return lines if len(start) < _SAMPLE_BYTES else round(lines / share)

    def lines(self) -> Iterator[str]:
        """The lines, each ending in a line feed whatever the file uses."""
        if not self.encoding and b"\0" in self.start:
            raise InputError(
                f"{self.path.name} is not a text table. Give a CSV, TSV or whitespace table "
                "(gzipped or not), an .xlsx, Parquet or Feather file, or PLINK or VCF genotypes."
            )
        errors = "strict" if self.encoding else _WESTERN
        try:
            with self._bytes() as (stream, _):
                for line in io.TextIOWrapper(stream, self.encoding or "utf-8", errors):
                    yield line.strip("\ufeff\x1a")
        except UnicodeError as error:
            raise InputError(
                f"{self.path.name} is not valid {self.encoding} throughout. Save it again as "
                "UTF-8, or name its encoding with --encoding."
            ) from error

    def encoding_is_guessed(self) -> bool:
        """Whether any byte is read as Windows-1252 for want of a better idea."""
        if self.encoding:
            return False
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            with self._bytes() as (stream, _):
                while block := stream.read(_SAMPLE_BYTES):
                    decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return True
        return False

    @contextmanager
    def as_plain_or_gzip(self, first_line: bytes) -> Iterator[Path]:
        """A path for a library that wants a file which starts much like `first_line`."""
        is_usable = self.is_seekable or (self._is_gzip and self._content is None)
        if is_usable and self.start.startswith(first_line[:8]):
            yield self.path
            return
        with TemporaryDirectory() as folder:
            with self._bytes() as (stream, _), open(f"{folder}/copy", "wb") as copy:
                if not self.start.startswith(first_line[:8]):
                    copy.write(first_line)
                stream.read(len(codecs.BOM_UTF8) * self.start.startswith(codecs.BOM_UTF8))
                shutil.copyfileobj(stream, copy)
            yield Path(folder, "copy")

    def _unmarked_utf16(self, start: bytes) -> str | None:
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 5 > 10 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        return None

    @contextmanager
    def _bytes(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The decompressed stream, and the file beneath it."""
        with self.path.open("rb") if self._content is None else io.BytesIO(self._content) as raw:
            magic = raw.read(6)
            raw.seek(0)
            openers = (opener for mark, opener in _COMPRESSIONS.items() if magic.startswith(mark))
            opener = next(openers, None)
            damage: tuple[type[Exception], ...] = (EOFError, OSError, zlib.error, lzma.LZMAError)
            damage += (_zstd().ZstdError,) if opener is _open_zstd else ()
            try:
                yield opener(raw) if opener else raw, raw
            except damage as error:
                raise InputError(
                    f"{self.path.name} is damaged or cut short ({error}). Copy it again."
                ) from error
