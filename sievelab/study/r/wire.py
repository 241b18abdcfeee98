"""R's values on the pipes between Python and R, in the machine's own byte order.

A value is three 32-bit integers (its type, length and number of attributes), then its content, the
attributes' names and the attributes. Texts are their sizes, -1 for NA, and then their UTF-8 bytes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import IO, Any

import numpy as np

NA_INTEGER = -(2**31)
NA_DOUBLE = np.array(0x7FF80000000007A2, np.uint64).view(np.float64)


class Type(IntEnum):
    """R's storage types. OPAQUE is a function, an environment or the like, sent without content."""

    NULL = 0
    LOGICAL = 1
    INTEGER = 2
    DOUBLE = 3
    TEXT = 4
    LIST = 5
    OPAQUE = 6


_DTYPES = {Type.LOGICAL: np.int32, Type.INTEGER: np.int32, Type.DOUBLE: np.float64}


@dataclass(frozen=True)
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


def encode(value: RValue) -> Iterator[bytes]:
    """The bytes that `read_value` in wire.R reads."""
    yield _integers([value.type, len(value), len(value.attributes)])
    if value.type == Type.LIST:
        for item in value.content:
            yield from encode(item)
    elif value.type == Type.TEXT:
        yield _texts(value.content)
    elif value.type in _DTYPES:
        yield np.asarray(value.content, _DTYPES[value.type]).tobytes()
    yield _texts(list(value.attributes))
    for attribute in value.attributes.values():
        yield from encode(attribute)


def decode(pipe: IO[bytes]) -> RValue:
    """The next value that `write_value` in wire.R wrote."""
    code, length, n_attributes = _read(pipe, np.int32, 3).tolist()
    content: Any = ()
    if code == Type.LIST:
        content = [decode(pipe) for _ in range(length)]
    elif code == Type.TEXT:
        content = _read_texts(pipe, length)
    elif code in _DTYPES:
        content = _read(pipe, _DTYPES[code], length)
    attributes = {str(name): decode(pipe) for name in _read_texts(pipe, n_attributes)}
    return RValue(Type(code), content, attributes)


def _integers(values: Sequence[int]) -> bytes:
    return np.asarray(values, np.int32).tobytes()


def _texts(values: Sequence[str | None]) -> bytes:
    encoded = [None if text is None else text.encode() for text in values]
    sizes = [-1 if text is None else len(text) for text in encoded]
    return _integers(sizes) + b"".join(filter(None, encoded))


def _read(pipe: IO[bytes], dtype: Any, count: int) -> np.ndarray:
    size = count * np.dtype(dtype).itemsize
    if len(content := pipe.read(size)) < size:
        raise EOFError
    return np.frombuffer(content, dtype)


def _read_texts(pipe: IO[bytes], count: int) -> list[str | None]:
    found: list[str | None] = []
    for size in _read(pipe, np.int32, count).tolist():
        content = _read(pipe, np.uint8, max(size, 0)).tobytes()
        found.append(None if size < 0 else content.decode(errors="replace"))
    return found
