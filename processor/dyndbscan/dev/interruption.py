"""For commands whose usual end is that someone stops them.

A signal's exception is raised in whatever code is running, and a finalizer or a library's bare `except`
swallows it. So an alarm raises it again and again, until the block is left.
"""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from traceback import walk_stack
from types import FrameType

_REPEAT_SECONDS = 0.1


class _Interruption(KeyboardInterrupt):
    """Once a plain KeyboardInterrupt has passed through `eval`, Python exits by SIGINT, caught or not."""


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal each leave the block quietly, wherever it is waiting."""
    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
    # nohup, and a shell's background job, ask for one of them to be ignored.
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    with suppress(_Interruption), _quiet_finalizers(), ExitStack() as undo:
        undo.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, _repeat))
        undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        for number in heeded:
            undo.callback(signal.signal, number, signal.signal(number, _interrupt))
        yield


def _interrupt(_: int, frame: FrameType | None) -> None:
    signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS, _REPEAT_SECONDS)
    # A compiled module would turn it into an ImportError.
    if not _is_importing(frame):
        raise _Interruption


def _repeat(number: int, frame: FrameType | None) -> None:
    if not _is_tidying_up():
        _interrupt(number, frame)


def _is_importing(frame: FrameType | None) -> bool:
    return any(caller.f_code.co_filename.startswith("<frozen importlib") for caller, _ in walk_stack(frame))


def _is_tidying_up() -> bool:
    handled = sys.exception()
    while handled is not None and not isinstance(handled, _Interruption):
        handled = handled.__context__
    return handled is not None


@contextmanager
def _quiet_finalizers() -> Iterator[None]:
    """Python prints the traceback of an exception that a finalizer swallows."""
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is _Interruption else report(lost)
    try:
        yield
    finally:
        sys.unraisablehook = report
