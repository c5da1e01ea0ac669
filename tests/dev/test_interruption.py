"""Each case signals itself at one awkward moment, in a process of its own."""

import signal
import subprocess
import sys
import textwrap

import pytest

PROGRAM = """
import signal, time
from dyndbscan.dev.interruption import until_interrupted

__name__ = "dyndbscan.example"

def stop():
    signal.raise_signal(signal.SIGTERM)

def in_a_library(code):
    exec(code, globals() | dict(__name__="library"))

with until_interrupted():
{block}
    time.sleep(20)
    print("went on")
time.sleep(0.2)  # No signal may come after the block
print("left")
"""


def outcome(block, hangup=signal.SIG_DFL):
    def set_handlers():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, hangup)

    program = PROGRAM.format(block=textwrap.indent(textwrap.dedent(block), "    "))
    ended = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, preexec_fn=set_handlers
    )
    return ended.returncode, ended.stdout.splitlines(), ended.stderr


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_leaves_the_block_quietly(name):
    assert outcome(f"signal.raise_signal(signal.{name}); print('late')") == (0, ["left"], "")


def test_a_signal_that_the_parent_ignores_stays_ignored():
    block = "signal.raise_signal(signal.SIGHUP); print('deaf'); stop()"
    assert outcome(block, hangup=signal.SIG_IGN) == (0, ["deaf", "left"], "")


def test_a_library_finishes_its_call_first():
    block = """in_a_library("signal.raise_signal(signal.SIGTERM); time.sleep(0.1); print('unlocked')")"""
    assert outcome(block) == (0, ["unlocked", "left"], "")


def test_a_library_that_keeps_waiting_is_interrupted():
    block = """in_a_library("signal.raise_signal(signal.SIGTERM); time.sleep(20); print('woke')")"""
    assert outcome(block) == (0, ["left"], "")


def test_an_interruption_that_was_swallowed_comes_again():
    block = """
        try:
            stop()
        except:
            print("swallowed")
    """
    assert outcome(block) == (0, ["swallowed", "left"], "")


def test_the_status_is_0_when_the_signal_comes_during_eval():
    assert outcome("eval('stop()')") == (0, ["left"], "")


def test_it_leaves_quietly_when_compiled_code_wraps_the_interruption():
    block = """
        try:
            stop()
        except BaseException as interruption:
            raise SystemError("describe_cluster returned a result with an exception set") from interruption
    """
    assert outcome(block) == (0, ["left"], "")


def test_it_leaves_quietly_when_compiled_code_replaces_the_interruption():
    block = """
        try:
            stop()
        except:
            pass
        try:
            raise TypeError("expected configuration property name as type unicode string")
        finally:
            time.sleep(0.2)
            print("tidy")
    """
    assert outcome(block) == (0, ["tidy", "left"], "")


@pytest.mark.parametrize(
    "block",
    [
        "1 / 0",
        "try: stop()\nfinally: 1 / 0",
        "try: 1 / 0\nfinally: stop(); time.sleep(0.2)",
        "in_a_library('signal.raise_signal(signal.SIGTERM); 1 / 0')",
    ],
    ids=["no signal", "in tidying up", "before the signal", "before the interruption"],
)
def test_any_other_failure_is_reported(block):
    status, _, errors = outcome(block)
    assert status == 1
    assert errors.endswith("ZeroDivisionError: division by zero\n")


def test_slow_tidying_up_is_not_cut_short():
    block = """
        try:
            stop()
        finally:
            time.sleep(0.2)
            try:
                raise OSError
            except OSError:
                time.sleep(0.2)
            print("tidy")
    """
    assert outcome(block) == (0, ["tidy", "left"], "")


def test_a_second_signal_cuts_tidying_up_short():
    block = """
        try:
            stop()
        finally:
            in_a_library("signal.raise_signal(signal.SIGTERM)")
            time.sleep(20)
            print("tidy")
    """
    assert outcome(block) == (0, ["left"], "")


def test_a_signal_leaves_only_the_innermost_block():
    block = """
        with until_interrupted():
            stop()
        time.sleep(0.2)
        print("between")
        stop()
    """
    assert outcome(block) == (0, ["between", "left"], "")
