"""The R processes of a worker, one for each R file. They start on first use and after a crash."""

import os
import shutil
import signal
import struct
import subprocess
import sys
import threading
import warnings
import weakref
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from sievelab.core.errors import InputError
from sievelab.core.runtime.clock import advance_clock
from sievelab.study.r import wire
from sievelab.study.r.to_r import as_list

# On Linux, R is killed when the thread that started it ends, even in the middle of a fit.
_LAUNCHER = """import ctypes, os, sys
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(1, 9)
os.execv(sys.argv[1], sys.argv[1:])"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Fewer collections, and glibc's huge pages, take up to a tenth off R's time for about 100 MB.
_ROOMY_HEAP = {
    "R_NSIZE": "2M",
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
    "MALLOC_TOP_PAD_": str(2**24),
}
_MOST_SESSIONS = 16  # a thread's, so that a notebook's edits do not pile up processes
_SIZE = struct.Struct("=d")
# By name, whether each argument of a function lacks a default.
Formals = dict[str, bool]
_of_thread = threading.local()


class RError(RuntimeError):
    """R raised an error, or its process ended."""


class RWarning(UserWarning):
    """R issued a warning."""


class RMessage(UserWarning):
    """R's `message()` was called."""


class Reply(NamedTuple):
    """R's answer to a request, of which the user has heard nothing yet.

    Attributes
    ----------
    value, serialized : None and empty after an error
    missed_names : whether the user's code asked `colnames` of something that has none
    """

    value: wire.RValue | None
    serialized: bytes
    error: str
    warned: Sequence[str]
    messages: Sequence[str]
    missed_names: bool
    seconds: float

    def delivered(self) -> wire.RValue:
        """The value, after passing on R's warnings, messages and error."""
        for notes, category in ((self.warned, RWarning), (self.messages, RMessage)):
            for text in notes:
                warnings.warn(text, category, stacklevel=2)
        if self.value is None:
            raise RError(self.error)
        return self.value


class Session:
    """One R process. `formals` holds its functions' arguments, and is None until a file loads."""

    def __init__(self, is_roomy: bool = False) -> None:
        program = _find_r()
        (r_reads, requests), (replies, r_writes) = os.pipe(), os.pipe()
        self.requests, self.replies = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        server = [program, Path(__file__).with_name("server.R")]
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-ISc", _LAUNCHER, *server]  # type: ignore[arg-type]
                + [f"/dev/fd/{pipe}" for pipe in (r_reads, r_writes)]
                + [Path(__file__).parent],
                stdin=subprocess.DEVNULL,
                stdout=2,  # what R prints is no result
                pass_fds=(r_reads, r_writes),
                env=(_ROOMY_HEAP if is_roomy else {}) | os.environ | _ONE_THREAD,
                start_new_session=True,
            )
        finally:
            os.close(r_reads)
            os.close(r_writes)
        self.owner = os.getpid()
        self.formals: dict[str, Formals] | None = None
        self.close = weakref.finalize(
            self, _end, self.process, self.owner, self.requests, self.replies
        )

    def ask(self, action: str, *arguments: Any) -> wire.RValue:
        """Run one of the server's actions, and pass on R's error, warnings and messages."""
        return self.reply_to(action, *arguments).delivered()

    def reply_to(self, action: str, *arguments: Any) -> Reply:
        """Run one of the server's actions. Only a crash raises."""
        return self._reply_in(self._exchange(action, *arguments))

    def replies_ahead(self, *arguments: Any) -> list[list[Reply]]:
        """For each replicate that `run_ahead` in drawn.R got to, the replies of its steps."""
        replicates = self._exchange("ahead", *arguments).content
        return [[self._reply_in(step) for step in steps.content] for steps in replicates]

    def _exchange(self, *request: Any) -> wire.RValue:
        message = wire.encode(as_list(request))
        try:
            self.requests.writelines([_SIZE.pack(len(message)), message])
            self.requests.flush()
            (size,) = _SIZE.unpack(self._read(_SIZE.size))
            return wire.decode(self._read(int(size)))
        except (EOFError, BrokenPipeError):
            self.close()
            code = self.process.returncode
            how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
            raise RError(f"R crashed or quit ({how}).") from None
        except BaseException:  # an interrupt: the reply to come would answer the next request
            self.process.kill()
            self.close()
            raise

    def _reply_in(self, answer: wire.RValue) -> Reply:
        outcome, numbers, *notes = answer.content
        missed_names, is_spent, seconds = numbers.content.tolist()
        if is_spent:
            self.close()
        warned, messages = (texts.content for texts in notes) if notes else ((), ())
        about = warned, messages, bool(missed_names), seconds
        if outcome.type is wire.Type.TEXT:
            return Reply(None, b"", " ".join(map(str, outcome.content)).strip(), *about)
        return Reply(wire.decode(outcome.content), outcome.content, "", *about)

    def _read(self, size: int) -> bytes:
        if len(content := self.replies.read(size)) < size:
            raise EOFError
        return content


def current_session(code: Hashable = None, is_roomy: bool = False) -> Session:
    """This thread's session for some code; by default, the one that it used last."""
    if getattr(_of_thread, "owner", None) != os.getpid():
        _of_thread.owner, _of_thread.sessions = os.getpid(), {}
    sessions: dict[Hashable, Session] = _of_thread.sessions
    if code is None:
        code = next(reversed(sessions), None)
    session = sessions.pop(code, None)
    if session is None or session.process.poll() is not None:
        session = Session(is_roomy)
    sessions[code] = session
    if len(sessions) > _MOST_SESSIONS:
        sessions.pop(next(iter(sessions))).close()
    return session


@contextmanager
def replies_prepared(replies: dict[int, Reply]) -> Iterator[None]:
    """Within the block, each part whose id is among these needs no R for its first call."""
    _of_thread.prepared = replies
    try:
        yield
    finally:
        _of_thread.prepared = {}


def prepared_reply(part: object) -> Reply | None:
    """The reply that waits for this part, if any. Its time is spent now."""
    reply: Reply | None = getattr(_of_thread, "prepared", {}).pop(id(part), None)
    if reply is not None:
        advance_clock(reply.seconds)
    return reply


def _find_r() -> str:
    program = shutil.which("Rscript")
    if program is None:
        raise InputError(
            "A part in R needs R, and Rscript is not on the PATH. Install it with "
            "`sudo apt-get install r-base-core` (Debian, Ubuntu), `brew install r` (macOS) or "
            "`conda install -c conda-forge r-base`, on the workers too."
        )
    return program


def _end(process: "subprocess.Popen[bytes]", owner: int, *pipes: IO[bytes]) -> None:
    """R quits at the end of its input, and then removes its temporary folder."""
    for pipe in pipes:
        with suppress(OSError):
            pipe.close()
    if owner == os.getpid():
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)
        process.kill()
        process.wait()
