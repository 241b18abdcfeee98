"""R's values on the pipes between Python and R.

A message is its size as a double, then a value as `serialize(xdr = FALSE, version = 2)` writes it,
which R does many times as fast as any code of ours. Only vectors and lists cross: `plain` in wire.R
leaves nothing else. The section "Serialization Formats" of "R Internals" describes the format.
"""

import locale
import struct
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

NA_INTEGER = -(2**31)
NA_DOUBLE = np.array(0x7FF80000000007A2, np.uint64).view(np.float64)


class Type(IntEnum):
    """R's storage types. OPAQUE is bytes, and has none in place of a function or the like."""

    NULL = 254
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    TEXT = 16
    LIST = 19
    OPAQUE = 24


_DTYPES = {Type.LOGICAL: np.int32, Type.INTEGER: np.int32, Type.DOUBLE: np.float64}
_SYMBOL, _PAIR, _STRING, _COMPLEX, _SEEN_SYMBOL = 1, 2, 9, 15, 255
_TYPES = {int(kind): kind for kind in Type} | {_COMPLEX: Type.OPAQUE}
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1, _IS_UTF8 = 2**8, 2**9, 2**10, 2**14, 2**15
_ONE, _TWO = struct.Struct("=i"), struct.Struct("=2i")
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x20300, 0x20300)  # the versions of the format and of R
_NATIVE = locale.getencoding() if locale.getencoding().startswith("ISO") else "utf-8"


@dataclass(slots=True)
class RValue:
    """A value as R holds it. `content` is a flat array, or a list of texts or of values."""

    type: Type
    content: Any = ()
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.content)

    @property
    def is_words(self) -> bool:
        """Whether it is text or a factor."""
        return self.type == Type.TEXT or self.inherits("factor")

    @property
    def is_numbers(self) -> bool:
        """Whether it holds numbers or logicals, and not the codes of a factor."""
        return self.type in _DTYPES and not self.inherits("factor")

    def attribute(self, name: str) -> list[Any]:
        """An attribute's content, which is empty if the value has no such attribute."""
        return list(self.attributes[name].content) if name in self.attributes else []

    def inherits(self, name: str) -> bool:
        """Whether this is among its S3 classes."""
        return name in self.attribute("class")

    def with_attributes(self, added: dict[str, "RValue"]) -> "RValue":
        """The same content with more attributes."""
        return RValue(self.type, self.content, self.attributes | added)

    def entries(self) -> dict[str, "RValue"]:
        """A list's entries by name. One without a name goes by its number."""
        names = self.attribute("names") or [""] * len(self)
        keys = [name or str(place) for place, name in enumerate(names, start=1)]
        return dict(zip(keys, self.content, strict=True))


NULL = RValue(Type.NULL)


def texts(*values: str | None) -> RValue:
    """A character vector."""
    return RValue(Type.TEXT, values)


def encode(value: RValue) -> bytes:
    """The bytes that R's `unserialize` reads."""
    pieces = [_HEADER]
    _write(value, pieces)
    return b"".join(pieces)


def decode(serialized: bytes) -> RValue:
    """The value that `as_bytes` in wire.R wrote. Its arrays are read-only views of the bytes."""
    return _Reader(serialized).value()


def _write(value: RValue, pieces: list[bytes]) -> None:
    kind, attributes = value.type, value.attributes
    if kind is Type.NULL:
        pieces.append(_ONE.pack(kind))
        return
    flags = _HAS_ATTRIBUTES | _IS_OBJECT * ("class" in attributes) if attributes else 0
    pieces.append(_TWO.pack(kind | flags, len(value.content)))
    if kind is Type.LIST:
        for item in value.content:
            _write(item, pieces)
    elif kind is Type.TEXT:
        pieces += map(_string, value.content)
    elif kind is Type.OPAQUE:
        pieces.append(value.content)
    else:
        pieces.append(np.asarray(value.content, _DTYPES[kind]).tobytes())
    if attributes:
        for name, attribute in attributes.items():
            pieces += _TWO.pack(_PAIR | _HAS_TAG, _SYMBOL), _string(name)
            _write(attribute, pieces)
        _write(NULL, pieces)


def _string(text: str | None) -> bytes:
    if text is None:
        return _TWO.pack(_STRING, -1)
    encoded = text.encode()
    return _TWO.pack(_STRING | _IS_UTF8, len(encoded)) + encoded


class _Reader:
    def __init__(self, serialized: bytes) -> None:
        self._bytes, self._place = serialized, len(_HEADER)
        self._symbols: list[str] = []

    def value(self) -> RValue:
        flags = self._integer()
        kind = _TYPES[flags & 255]
        if kind is Type.NULL:
            return NULL
        length = self._integer()
        content: Any
        if kind is Type.LIST:
            content = [self.value() for _ in range(length)]
        elif kind is Type.TEXT:
            content = [self._string() for _ in range(length)]
        elif kind is Type.OPAQUE:
            content = self._take(16 * length if flags & 255 == _COMPLEX else length)
        else:
            content = np.frombuffer(self._bytes, _DTYPES[kind], length, self._place)
            self._place += content.nbytes
        return RValue(kind, content, self._attributes() if flags & _HAS_ATTRIBUTES else {})

    def _attributes(self) -> dict[str, RValue]:
        attributes = {}
        while self._integer() & 255 == _PAIR:
            name = self._symbol()
            attributes[name] = self.value()
        rows = attributes.get("row.names")
        if rows and rows.type is Type.INTEGER and rows.content[0] == NA_INTEGER:  # short for 1:n
            attributes["row.names"] = RValue(Type.INTEGER, np.arange(1, abs(rows.content[1]) + 1))
        return attributes

    def _symbol(self) -> str:
        flags = self._integer()
        if flags & 255 == _SEEN_SYMBOL:
            return self._symbols[(flags >> 8) - 1]
        self._symbols.append(str(self._string()))
        return self._symbols[-1]

    def _string(self) -> str | None:
        flags, size = _TWO.unpack_from(self._bytes, self._place)
        self._place += _TWO.size
        if size < 0:
            return None
        encoding = "utf-8" if flags & _IS_UTF8 else "latin-1" if flags & _IS_LATIN1 else _NATIVE
        return self._take(size).decode(encoding, "replace")

    def _integer(self) -> int:
        self._place += _ONE.size
        number: int = _ONE.unpack_from(self._bytes, self._place - _ONE.size)[0]
        return number

    def _take(self, size: int) -> bytes:
        self._place += size
        return self._bytes[self._place - size : self._place]
