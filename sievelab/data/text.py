"""Text files: compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from sievelab.errors import InputError

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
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


class TextFile:
    """A text file, perhaps compressed, that can be read several times."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # A pipe can be read only once.
        self._content = None if path.is_file() else path.read_bytes()
        self.encoding = "utf-8"
        self.encoding_is_guessed = False

    def estimate_lines(self) -> int:
        """About how many lines there are, from the start of the file alone."""
        with self._bytes() as (stream, raw):
            start = stream.read(_SAMPLE_BYTES)
            share = raw.tell() / max(raw.seek(0, io.SEEK_END), 1)
        lines = max(start.count(b"\n"), start.count(b"\r"), 1)
        return lines if len(start) < _SAMPLE_BYTES else round(lines / share)

    def settle_encoding(self, requested: str | None, *, whole_file: bool = True) -> None:
        """Take the marked encoding, or the requested one, or the first usual one that fits."""
        with self._bytes() as (stream, _):
            start = stream.read(4096)
        marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
        known = next(marked, None) or requested or self._unmarked_utf16(start)
        for encoding in [known] if known else ["utf-8", "cp1252", "latin-1"]:
            if self._decodes(encoding, whole_file):
                self.encoding = encoding
                self.encoding_is_guessed = not known and encoding != "utf-8"
                return
        raise InputError(
            f"{self.path.name} is not valid {known} throughout. Save it again as UTF-8, or name "
            "its encoding with --encoding."
        )

    def lines(self) -> Iterator[str]:
        """The lines, each ending in a line feed whatever the file uses."""
        with self._bytes() as (stream, _):
            for line in io.TextIOWrapper(stream, encoding=self.encoding):
                yield line.strip("\ufeff\x1a")

    def _unmarked_utf16(self, start: bytes) -> str | None:
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 5 > 10 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        if even or odd:
            raise InputError(
                f"{self.path.name} is not a text table. Give a CSV, TSV or whitespace table "
                "(gzipped or not), an .xlsx or Parquet file, or a PLINK .bed file."
            )
        return None

    def _decodes(self, encoding: str, whole_file: bool) -> bool:
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            with self._bytes() as (stream, _):
                while block := stream.read(_SAMPLE_BYTES):
                    decoder.decode(block)
                    if not whole_file:
                        return True
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
        return True

    @contextmanager
    def _bytes(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The decompressed stream, and the file beneath it."""
        with self.path.open("rb") if self._content is None else io.BytesIO(self._content) as raw:
            magic = raw.read(6)
            raw.seek(0)
            openers = (opener for mark, opener in _COMPRESSIONS.items() if magic.startswith(mark))
            opener = next(openers, None)
            try:
                yield opener(raw) if opener else raw, raw
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{self.path.name} is damaged or cut short ({error}). Copy it again."
                ) from error
