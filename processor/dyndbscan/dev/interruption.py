"""For commands whose usual end is that someone stops them.

An exception from a signal handler is raised in whatever code is running. A library may swallow it, or be
left with a lock held. So an alarm keeps looking for a moment at which our own code runs, and raises it there.
"""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

_SECONDS_BETWEEN_LOOKS = 0.02
_MOST_LOOKS = 50
"""A library that has not returned by then is waiting, which is safe to interrupt."""


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal each leave the block quietly, wherever it is waiting."""
    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
    # nohup, and a shell's background job, ask for one of them to be ignored.
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    interrupter = _Interrupter()
    try:
        with ExitStack() as undo:
            undo.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, interrupter.look))
            undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            for number in heeded:
                undo.callback(signal.signal, number, signal.signal(number, interrupter.begin))
            yield
    except _Interruption:
        pass
    except Exception as failure:
        if not interrupter.explains(failure):
            raise


class _Interruption(KeyboardInterrupt):
    """Once a plain KeyboardInterrupt has passed through `eval`, Python exits by SIGINT, caught or not."""


class _Interrupter:
    def __init__(self) -> None:
        self._asked = self._hurried = self._raised = False
        self._looks = 0

    def begin(self, number: int, frame: FrameType | None) -> None:
        self._hurried, self._asked = self._asked, True
        signal.setitimer(signal.ITIMER_REAL, _SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_LOOKS)
        self.look(number, frame)

    def look(self, _: int, frame: FrameType | None) -> None:
        """Raises it again if it was swallowed, and cuts a `finally` short only on a second signal."""
        if sys.exception() is not None and not self._hurried:
            return
        self._looks += 1
        if _is_ours(frame) or self._looks > _MOST_LOOKS:
            self._raised, self._hurried, self._looks = True, False, 0
            raise _Interruption

    def explains(self, failure: Exception) -> bool:
        """Compiled code wraps it, or puts its own error in its place. A failure in tidying up is neither."""
        wraps = isinstance(failure.__cause__, _Interruption)
        return wraps or (self._raised and not _stems_from_interruption(failure))


def _is_ours(frame: FrameType | None) -> bool:
    module = str(frame.f_globals.get("__name__")) if frame else ""
    return module.startswith("dyndbscan.") and module != __name__


def _stems_from_interruption(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, _Interruption):
        error = error.__context__
    return error is not None
