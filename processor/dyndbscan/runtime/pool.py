"""Shares a worker's threads between the tasks of a batch, and the BLAS library that they call."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

BYTES_WORTH_A_THREAD = 64 * 2**10
"""A job with less input seldom releases the GIL, so a thread of its own would only delay it."""

BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


@dataclass(frozen=True, slots=True)
class Job(Generic[Result]):
    """It must change nothing that another job of its batch uses."""

    run: Callable[[], Result]
    input_bytes: int


class Pool:
    """Sets the number of BLAS threads for the whole process, unless the environment has chosen one.

    Always call `run` from the same thread, since threadpoolctl heeds only the first that limits OpenBLAS.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        chosen = any(map(os.environ.get, BLAS_VARIABLES))
        self._blas = [] if chosen else ThreadpoolController().select(user_api="blas").lib_controllers
        self._this_thread = threading.local()  # Some libraries keep a limit for each thread.

    def run(self, jobs: Sequence[Job[Result]]) -> list[Result]:
        """Waits for all the jobs, and then returns their results in order or raises the first one's failure.

        The calling thread takes part. The fewer jobs run at once, the more BLAS threads each one gets.
        """
        count = max(1, min(self._threads, sum(job.input_bytes >= BYTES_WORTH_A_THREAD for job in jobs)))
        share = self._threads // count
        outcomes: list[Future[Result]] = [Future() for _ in jobs]
        # The largest go first, so that the threads end at about the same time.
        waiting = deque(sorted(zip(jobs, outcomes, strict=True), key=lambda pair: -pair[0].input_bytes))

        def work() -> None:
            self._limit_blas(share)
            while True:
                try:
                    job, outcome = waiting.popleft()
                except IndexError:
                    return
                try:
                    outcome.set_result(job.run())
                except BaseException as failure:
                    outcome.set_exception(failure)

        # An executor's threads are no daemons, so a long batch would hold up the process's exit.
        others = [threading.Thread(target=work, name="pool", daemon=True) for _ in range(count - 1)]
        self._limit_blas(share)
        for thread in others:
            thread.start()
        work()
        for thread in others:
            thread.join()
        self._limit_blas(self._threads)  # For a restore, which runs beside the batches.
        return [outcome.result() for outcome in outcomes]

    def _limit_blas(self, threads: int) -> None:
        # Each call into the library gives up the GIL, which may take milliseconds to get back.
        if getattr(self._this_thread, "blas_threads", None) != threads:
            self._this_thread.blas_threads = threads
            for library in self._blas:
                library.set_num_threads(threads)
