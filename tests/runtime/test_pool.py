import subprocess
import sys
import threading

import numpy  # noqa: F401 (it loads BLAS)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from dyndbscan.runtime.pool import BLAS_VARIABLES, BYTES_WORTH_A_THREAD, Job, Pool
from tests.support.waiting import PATIENCE

LARGE, SMALL = BYTES_WORTH_A_THREAD, BYTES_WORTH_A_THREAD - 1


@pytest.fixture(autouse=True)
def _blas_is_unchosen_and_restored(monkeypatch):
    for name in BLAS_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    with threadpool_limits(1):
        yield


def blas_threads():
    counts = {it["num_threads"] for it in threadpool_info() if it["user_api"] == "blas"}
    if not counts:
        pytest.skip("threadpoolctl cannot control this NumPy's BLAS")
    [count] = counts
    return count


def test_large_jobs_run_at_once_on_no_more_threads_than_allowed_and_keep_their_order():
    three_at_once, threads = threading.Barrier(3), set()

    def job(number):
        def run():
            three_at_once.wait(PATIENCE)
            threads.add(threading.current_thread())
            return number

        return Job(run, LARGE + number)

    assert Pool(3).run([job(number) for number in range(9)]) == list(range(9))
    assert len(threads) == 3


@pytest.mark.parametrize(
    ("threads", "sizes"), [(1, [LARGE] * 3), (4, [SMALL] * 3), (4, [SMALL, LARGE, 0]), (4, [])]
)
def test_no_thread_is_started_unless_two_large_jobs_can_run_at_once(monkeypatch, threads, sizes):
    monkeypatch.delattr(threading.Thread, "start")
    jobs = [Job(threading.current_thread, size) for size in sizes]
    assert Pool(threads).run(jobs) == [threading.current_thread()] * len(sizes)


def test_the_first_failure_in_order_is_raised_once_every_job_has_ended():
    caller, two_at_once, ended = threading.current_thread(), threading.Barrier(2), []

    def fail(name):
        two_at_once.wait(PATIENCE)
        if threading.current_thread() is not caller:
            threading.Event().wait(0.1)
        ended.append(name)
        raise ValueError(name)

    with pytest.raises(ValueError, match="first"):
        Pool(2).run([Job(lambda: fail("first"), LARGE), Job(lambda: fail("second"), LARGE + 1)])
    assert sorted(ended) == ["first", "second"]


@pytest.mark.parametrize(
    ("sizes", "share"),
    [([LARGE], 4), ([LARGE, SMALL], 4), ([LARGE] * 2, 2), ([LARGE] * 3, 1), ([LARGE] * 6, 1)],
)
def test_the_jobs_threads_times_the_blas_threads_stay_within_the_limit(sizes, share):
    assert Pool(4).run([Job(blas_threads, size) for size in sizes]) == [share] * len(sizes)
    assert blas_threads() == 4


def test_a_pool_limits_blas_from_another_thread_than_made_it():
    """A worker does that. It takes a new process, since threadpoolctl remembers which thread came first."""
    program = """
import threading, numpy, threadpoolctl
from dyndbscan.runtime.pool import Job, Pool
pool, job = Pool(14), Job(lambda: threadpoolctl.threadpool_info()[0]["num_threads"], 2**30)
thread = threading.Thread(target=lambda: print(pool.run([job, job])))
thread.start()
thread.join()
"""
    blas_threads()
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[7, 7]\n"


@pytest.mark.parametrize("variable", ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"])
def test_a_number_of_blas_threads_from_the_environment_is_left_alone(monkeypatch, variable):
    monkeypatch.setenv(variable, "1")
    assert Pool(4).run([Job(blas_threads, LARGE)]) == [1]
