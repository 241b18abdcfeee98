"""Having tracebacks and the debugger show the lines that code was compiled from, or else none.

Both ask `linecache` by file name, which reads whatever is on the disk by then. So the true lines
are pinned there for as long as the code lives.
"""

import io
import itertools
import linecache
import sys
import tokenize
import weakref
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType

Lines = dict[int, str]  # by number; a line that is not known is blank
BLANK = "\n"
# Unrelated code goes by these names too.
_SHARED_NAMES = ("<string>", "<stdin>")


class _Pin:
    """One file's entry in `linecache`, which ends with the last code that holds it."""

    def __init__(self, file: str) -> None:
        self.known: Lines = {}
        self.listed: list[str] = []
        entry = linecache.cache[file] = (0, None, self.listed, file)  # with no time, never renewed
        weakref.finalize(self, _unpin, file, entry).atexit = False
        _PINS[file] = self

    def admits(self, lines: Lines) -> bool:
        return all(self.known.get(number, line) == line for number, line in lines.items())

    def add(self, lines: Lines, on_disk: Lines) -> None:
        """The disk gives the lines in between, if it has all those that are known."""
        self.known |= lines
        shown = on_disk if self.known.items() <= on_disk.items() else self.known
        self.listed[:] = [shown.get(n, BLANK) for n in range(1, max(shown, default=0) + 1)]


_PINS: weakref.WeakValueDictionary[str, _Pin] = weakref.WeakValueDictionary()
_BY_CODE: dict[int, tuple[Lines, _Pin | None]] = {}  # by id, since copies of code are equal


def remember(code: CodeType, lines: Lines, pin: _Pin | None = None) -> None:
    """Note the lines that the code was compiled from, and keep the pin, until the code is gone."""
    if id(code) not in _BY_CODE:
        weakref.finalize(code, _BY_CODE.pop, id(code)).atexit = False
    _BY_CODE[id(code)] = lines, pin
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            remember(constant, lines, pin)


def remembered(code: CodeType) -> Lines | None:
    """The lines noted for this code, which may go beyond its own."""
    return _BY_CODE[id(code)][0] if id(code) in _BY_CODE else None


def compile_showing(text: str, file: str) -> CodeType:
    """A module's code. Its text stands for the file from now on."""
    code, lines = compile(text, file, "exec", dont_inherit=True), numbered(text)
    pin = _Pin(file)
    pin.add(lines, {})
    remember(code, lines, pin)
    return code


def showing(code: CodeType, lines: Lines) -> CodeType:
    """A copy of the code that shows these lines, under another name if other code has its own."""
    if _is_cell(code.co_filename):
        return code
    names = _names_for(code.co_filename)
    name = next(name for name in names if _can_show(name, lines))
    pin = _PINS.get(name) or _Pin(name)
    pin.add(lines, numbered(text_on_disk(name)))
    copy = _named(code, name)
    remember(copy, lines, pin)
    return copy


def is_loaded(file: str) -> bool:
    """Whether this process has a module from the file."""
    for module in list(sys.modules.values()):
        with suppress(AttributeError):  # Asked in the usual way, a lazy module would load.
            if object.__getattribute__(module, "__dict__").get("__file__") == file:
                return True
    return False


def numbered(text: str) -> Lines:
    """A text's lines, cut where Python cuts them."""
    lines = io.StringIO(text, newline=None)
    return {number: line.rstrip("\n") + "\n" for number, line in enumerate(lines, start=1)}


def text_on_disk(file: str) -> str:
    """What a file of code holds now; empty if it cannot be read."""
    with suppress(OSError, SyntaxError, ValueError), tokenize.open(file) as opened:
        return opened.read()
    return ""


def _is_cell(file: str) -> bool:
    """A notebook pins its cells itself, under names that follow from their text."""
    entry: tuple[object, ...] = linecache.cache.get(file, ())
    return entry[1:2] == (None,) and file not in _PINS and file not in _SHARED_NAMES


def _can_show(file: str, lines: Lines) -> bool:
    pin = _PINS.get(file)
    if pin and not pin.admits(lines):
        return False
    if pin and lines.items() <= pin.known.items():
        return True
    return lines.items() <= numbered(text_on_disk(file)).items() or not is_loaded(file)


def _names_for(file: str) -> Iterator[str]:
    if file not in _SHARED_NAMES:
        yield file
    for count in itertools.count(1):
        mark = "as it ran" if count == 1 else f"as it ran, {count}"
        # The debugger takes any name without angle brackets for a path.
        yield f"{file[:-1]} {mark}>" if file.endswith(">") else f"{file} ({mark})"


def _named(code: CodeType, file: str) -> CodeType:
    constants = [_named(x, file) if isinstance(x, CodeType) else x for x in code.co_consts]
    return code.replace(co_filename=file, co_consts=tuple(constants))


def _unpin(file: str, entry: object) -> None:
    if linecache.cache.get(file) is entry:
        del linecache.cache[file]
