"""Each case signals itself at one awkward moment, in a process of its own."""

import signal
import subprocess
import sys
import textwrap

import pytest

PROGRAM = """
import signal, time
from dyndbscan.dev.interruption import until_interrupted

def stop():
    signal.raise_signal(signal.SIGTERM)

with until_interrupted():
{block}
    time.sleep(20)
    print("went on")
time.sleep(0.3)  # No signal may come after the block
print("left")
"""


def outcome(block, folder=None, hangup=signal.SIG_DFL):
    def set_handlers():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, hangup)

    program = PROGRAM.format(block=textwrap.indent(textwrap.dedent(block), "    "))
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True, preexec_fn=set_handlers
    )
    return ended.returncode, ended.stdout.splitlines(), ended.stderr


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_leaves_the_block_quietly(name):
    assert outcome(f"signal.raise_signal(signal.{name})") == (0, ["left"], "")


def test_a_signal_that_the_parent_ignores_stays_ignored():
    block = "signal.raise_signal(signal.SIGHUP); print('deaf'); stop()"
    assert outcome(block, hangup=signal.SIG_IGN) == (0, ["deaf", "left"], "")


def test_it_leaves_though_a_bare_except_swallows_the_interruption_more_than_once():
    block = """
        for wait in stop, lambda: time.sleep(20):
            try:
                wait()
            except:
                print("swallowed")
    """
    assert outcome(block) == (0, ["swallowed", "swallowed", "left"], "")


def test_it_leaves_quietly_when_the_signal_comes_during_a_finalizer():
    block = """
        class Garbage:
            def __del__(self):
                stop()
        Garbage()
    """
    assert outcome(block) == (0, ["left"], "")


def test_another_failure_in_a_finalizer_is_still_reported():
    block = """
        class Garbage:
            def __del__(self):
                1 / 0
        Garbage()
        stop()
    """
    assert "ZeroDivisionError" in outcome(block)[2]


def test_the_status_is_0_when_the_signal_comes_during_eval():
    """`namedtuple` and `dataclass` call it."""
    assert outcome("eval('stop()')") == (0, ["left"], "")


def test_an_import_is_finished_first(tmp_path):
    module = """
        import signal
        try:
            signal.raise_signal(signal.SIGTERM)
        except BaseException:
            raise ImportError("as a compiled module does") from None
    """
    (tmp_path / "late.py").write_text(textwrap.dedent(module))
    assert outcome("import late", tmp_path) == (0, ["left"], "")


def test_slow_tidying_up_is_not_cut_short():
    block = """
        try:
            stop()
        finally:
            time.sleep(0.3)
            try:
                raise OSError
            except OSError:
                time.sleep(0.3)
            print("tidy")
    """
    assert outcome(block) == (0, ["tidy", "left"], "")


def test_a_second_signal_cuts_tidying_up_short():
    block = """
        try:
            stop()
        finally:
            stop()
            print("tidy")
    """
    assert outcome(block) == (0, ["left"], "")


def test_a_signal_leaves_only_the_innermost_block():
    block = """
        with until_interrupted():
            stop()
        time.sleep(0.3)
        print("between")
        stop()
    """
    assert outcome(block) == (0, ["between", "left"], "")
