"""A run in this process, where breakpoints and the debugger work."""

import bdb
import pdb
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from sievelab.core.errors import RunError
from sievelab.core.runtime.garbage import libraries_spared
from sievelab.core.seeding import seeded_globally
from sievelab.engine.clusters.inline import Inline
from sievelab.engine.crews.base import Receive
from sievelab.engine.orders import Compute, Order, Stopwatch, carry_out, computing_here
from sievelab.engine.packed_plan import PackedPlan
from sievelab.engine.run import Run
from sievelab.engine.sandbox import Sandbox
from sievelab.engine.signals import StopRequest
from sievelab.study.execute.plan import Plan
from sievelab.study.in_process import pools_allowed

_SECONDS_BETWEEN_LOOKS = 0.25


class _DebuggerLeft(BaseException):
    """No `except Exception` on the way out may store this as a failure."""


def _is_quit(error: BaseException) -> bool:
    """Whether the user left the debugger. From Python 3.14 on, pdb then calls `sys.exit`."""
    if isinstance(error, SystemExit):
        frames = traceback.walk_tb(error.__traceback__)
        return any(frame.f_globals is vars(pdb) for frame, _ in frames)
    return isinstance(error, bdb.BdbQuit)


class InlineCrew:
    """Computes in the calling thread. Another saves meanwhile, since a fit may take long."""

    shares_terminal = True

    def __init__(self, settings: Inline, stop: StopRequest) -> None:
        self._debug, self._stop, self._stopwatch = settings.debug, stop, Stopwatch()
        self._turn = threading.Lock()  # at the run's state
        self._error_meanwhile: Exception | None = None

    def prove_ready(self, plan: Plan) -> None:
        """This process has loaded the plan already."""

    @contextmanager
    def set_up(self, run: Run) -> Iterator[Callable[[Receive], None]]:
        plan, sandbox = run.cube.plan, None
        with ExitStack() as stack:
            stack.enter_context(libraries_spared())
            stack.enter_context(pools_allowed(plan))
            stack.enter_context(seeded_globally(0))  # gives the caller's generators back
            # Only a child process can be ended, and only this one can be debugged.
            if plan.config.time_limit and not self._debug:
                sandbox = Sandbox(PackedPlan.of(plan), plan.config.time_limit)
                stack.callback(sandbox.close)
            yield partial(self._work, run, sandbox)

    def _work(self, run: Run, sandbox: Sandbox | None, receive: Receive) -> None:
        has_ended, computing = threading.Event(), threading.get_ident()
        watcher = threading.Thread(
            target=self._meanwhile, args=(run, receive, computing, has_ended)
        )
        watcher.start()
        try:
            while run.schedule.remaining:
                with self._turn:
                    order = next(run.schedule.orders(threads=1))
                compute = self._computing(run.cube.plan, order, sandbox)
                with self._stop.at_once():
                    delivery = carry_out(order, run.cube.encoding, self._stopwatch, compute)
                with self._turn:
                    if self._error_meanwhile:
                        raise self._error_meanwhile
                    receive([(order, delivery)])
        except _DebuggerLeft:
            raise RunError(
                "Stopped in the debugger. That replicate is not stored, and finished work is "
                "saved: run the same command to resume."
            ) from None
        finally:
            has_ended.set()
            watcher.join()

    def _computing(self, plan: Plan, order: Order, sandbox: Sandbox | None) -> Compute:
        if sandbox:
            return partial(sandbox.run, stopwatch=self._stopwatch)
        return computing_here(plan, order, self._stopwatch, self._on_error)

    def _on_error(self, error: BaseException) -> None:
        if _is_quit(error):
            raise _DebuggerLeft
        if self._debug:
            traceback.print_exception(error)
            pdb.post_mortem(error.__traceback__)
            raise _DebuggerLeft

    def _meanwhile(
        self, run: Run, receive: Receive, computing: int, has_ended: threading.Event
    ) -> None:
        was_debugged = False
        while not has_ended.wait(_SECONDS_BETWEEN_LOOKS):
            # Time at a prompt is not a method's, and a message would disturb there.
            is_at_prompt = _is_in_debugger(computing)
            was_debugged |= is_at_prompt
            step = None if was_debugged else self._stopwatch.step()
            with self._turn:
                try:
                    run.stragglers.look([step] if step else [])
                    if not is_at_prompt:
                        receive([])
                except KeyboardInterrupt:  # The computing thread has the signal too.
                    return
                except Exception as error:
                    self._error_meanwhile = error
                    return


def _is_in_debugger(thread: int) -> bool:
    frames = traceback.walk_stack(sys._current_frames()[thread])
    return any(frame.f_globals.get("__name__") in ("bdb", "pdb") for frame, _ in frames)
