"""Running replicates in a child process, to name the method that crashes or overruns.

The child reports after each step. If it dies or goes quiet, the step under way is to blame,
and a new child takes the remaining methods. Replies are told apart by their order alone, so no
process that a method forks may ever write one.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import psutil

from sievelab.core.errors import RunError
from sievelab.core.runtime.clock import prepare_untimed
from sievelab.engine.orders import Stopwatch
from sievelab.engine.packed_plan import PackedPlan
from sievelab.study.execute.replicate import DRAW, Result, Task, failed_entry, replicate_steps

_GONE = object()


class _StepLostError(Exception):
    """The child died or overran in one step."""

    def __init__(self, what_happened: str, crashed: bool) -> None:
        super().__init__(what_happened)
        self.crashed = crashed


class Sandbox:
    """A child process that is kept from task to task and replaced when it is lost."""

    def __init__(self, packed_plan: PackedPlan, time_limit: float | None) -> None:
        self.packed_plan, self.time_limit = packed_plan, time_limit
        self.child: subprocess.Popen[bytes] | None = None
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.closed = False

    def run(self, task: Task, stopwatch: Stopwatch) -> Result:
        """Compute a task; a step that is lost becomes a failed entry."""
        result, crashed_once = Result(task, {}), set()
        while jobs := [job for job in task.jobs if job not in result.entries]:
            culprit, affected = "The design", jobs
            try:
                self._send(replace(task, jobs=jobs))
                stopwatch.begin(task, DRAW)
                result = replace(result, names=self._receive(self.time_limit))
                for job in jobs:
                    culprit, affected = "The method", [job]
                    stopwatch.begin(task, job)
                    result.entries[job] = self._receive(self.time_limit)
            except _StepLostError as lost:
                self._end_child()
                # A process can be killed from outside, so only a crash that repeats is a failure.
                if lost.crashed and (culprit, affected[0]) not in crashed_once:
                    crashed_once.add((culprit, affected[0]))
                else:
                    failure = replace(failed_entry(f"{culprit} {lost}."), crashed=lost.crashed)
                    result.entries.update(dict.fromkeys(affected, failure))
        return result.settled()

    def close(self) -> None:
        """End the child for good."""
        self.closed = True
        self._end_child()

    def _send(self, message: Any) -> None:
        if self.closed:
            raise WorkerClosingError
        child = self.child or self._start_child()
        with suppress(OSError):  # a dead child shows at the next reply
            _write(child.stdin, message)

    def _start_child(self) -> "subprocess.Popen[bytes]":
        # A fresh interpreter in a session of its own, so that all that it starts can be ended.
        child = self.child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        self.replies = queue.SimpleQueue()
        threading.Thread(target=_forward, args=(child.stdout, self.replies), daemon=True).start()
        threading.Thread(target=_end_group_after, args=(child,), daemon=True).start()
        self._send(self.packed_plan)
        try:
            self._receive(None)
        except _StepLostError as lost:
            self._end_child()
            raise WorkerClosingError(f"Loading the study {lost}.") from None
        return child

    def _receive(self, time_limit: float | None) -> Any:
        try:
            reply = self.replies.get(timeout=time_limit)
        except queue.Empty:
            raise _StepLostError(f"passed the time limit of {time_limit:g} s", False) from None
        if reply is not _GONE:
            return reply
        child = self.child
        if self.closed or child is None:
            raise WorkerClosingError
        code = child.wait()
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        raise _StepLostError(f"crashed its process ({how})", True)

    def _end_child(self) -> None:
        child, self.child = self.child, None
        if child is not None:
            with suppress(psutil.Error):
                for started in psutil.Process(child.pid).children(recursive=True):
                    with suppress(psutil.Error):
                        started.kill()
            child.kill()
            child.wait()
            with suppress(OSError):
                child.stdin.close()  # type: ignore[union-attr]


class WorkerClosingError(RunError):
    """The task was cut off through no fault of its methods, and must run again."""


class _Pipes:
    """The child's ends of the pipes, kept from what a method prints, reads or forks."""

    def __init__(self) -> None:
        self.requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        self._owner, self._are_open = os.getpid(), True
        os.dup2(2, 1)
        _point_at_nothing(0)
        os.register_at_fork(after_in_child=self._let_go)

    def reply(self, message: Any) -> None:
        self.end_if_forked()
        _write(self._replies, message)

    def end_if_forked(self, error: BaseException | None = None) -> None:
        """A fork that returns or raises out of a method ends, as it would at a script's end."""
        if os.getpid() == self._owner:
            return
        code = 0
        try:
            if isinstance(error, SystemExit) and isinstance(error.code, int | None):
                code = error.code or 0
            elif error is not None:
                code = 1
                traceback.print_exception(error)
            sys.stdout.flush()
        finally:
            os._exit(code)

    def _let_go(self) -> None:
        if self._are_open:  # A fork of a fork may use these numbers for files of its own.
            self._are_open = False
            _point_at_nothing(self.requests.fileno())
            _point_at_nothing(self._replies.fileno())


def serve() -> None:
    """The child: load the plan, then answer tasks step by step."""
    pipes = _Pipes()
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    plan = pickle.load(pipes.requests).unpack()
    if plan.config.time_limit:
        prepare_untimed()
    pipes.reply("ready")
    with suppress(EOFError):
        while True:
            for step in replicate_steps(plan, pickle.load(pipes.requests), pipes.end_if_forked):
                pipes.reply(step)


def _point_at_nothing(descriptor: int) -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, descriptor)
    os.close(nothing)


def _end_group_after(child: "subprocess.Popen[bytes]") -> None:
    """What the child leaves behind could hold its pipe open, and so hide that it has died."""
    child.wait()
    with suppress(OSError):
        os.killpg(child.pid, signal.SIGKILL)


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os.killpg(os.getpid(), signal.SIGKILL)


def _write(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _forward(pipe: IO[bytes], replies: "queue.SimpleQueue[Any]") -> None:
    with pipe, suppress(EOFError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(pipe))
    replies.put(_GONE)
