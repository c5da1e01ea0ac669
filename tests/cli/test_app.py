import subprocess
import sys

import pytest

from dyndbscan.cli.app import COMMANDS
from tests.support.in_process import command

THREE_POINTS = b"id,x,y\na,0,0\nb,0,0\nc,0,0\n"


def cluster(*arguments, **environment):
    return command("cluster", "-", *arguments, stdin=THREE_POINTS, environment=environment)


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "my.toml").write_text(text)
        return str(tmp_path / "my.toml")

    return write


def test_a_flag_beats_a_variable_which_beats_the_file_which_beats_the_default(config):
    def is_clustered(*arguments, **environment):
        return cluster(*arguments, **environment).labels["default", "a"] >= 0

    file = ("--config", config("eps = 1\nmin_samples = 3"))
    assert not is_clustered("--eps", 1)
    assert is_clustered(*file)
    assert not is_clustered(*file, DYNDBSCAN_MIN_SAMPLES="4")
    assert is_clustered(*file, "--min-samples", 2, DYNDBSCAN_MIN_SAMPLES="4")
    assert is_clustered(DYNDBSCAN_CONFIG=file[1], DYNDBSCAN_MIN_SAMPLES="")


def test_a_switch_that_a_weaker_source_turns_on_can_be_turned_off(config):
    file = ("--config", config("eps = 1\nchanges = true"))
    assert cluster(*file).out.startswith("{")
    assert cluster(*file, "--no-changes").out.startswith("space,")
    assert cluster(*file, DYNDBSCAN_CHANGES="0").out.startswith("space,")


def test_one_file_serves_every_command(config):
    assert cluster("--config", config('eps = 1\nname = "fleet"\nspeed = 2')).status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [("eps = 1\nmin_sample = 3", "did you mean min_samples"), ("[dyndbscan]\neps = 1", "'dyndbscan'")],
)
def test_an_unknown_key_is_wrong_usage(config, text, message):
    ran = cluster("--config", config(text))
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_a_misspelled_variable_earns_a_warning_and_those_of_kubernetes_do_not():
    ran = cluster("--eps", 1, DYNDBSCAN_MIN_SAMPLE="3", DYNDBSCAN_SERVICE_HOST="x", DYNDBSCAN_PORT="y")
    assert ran.status == 0
    [warning] = [line for line in ran.err.splitlines() if line.startswith("warning")]
    assert "did you mean DYNDBSCAN_MIN_SAMPLES" in warning


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "--eps is required"),
        (("--eps", 0), "eps must be a positive number"),
        (("--eps", "nan"), "--eps is 'nan'"),
        (("--eps", 1, "--min-samples", 0), "min_samples"),
        (("--eps", 1, "--metric", "manhattan"), "euclidean, haversine"),
        (("--eps", 1, "--metric", "haversine", "--dimensions", 3), "2 dimensions"),
        (("--eps", 1, "--ttl", "soon"), "such as"),
        (("--eps", 1, "--encoding", "klingon"), "cp1252"),
        (("--eps", 1, "--encoding", "hex"), "cp1252"),
        (("--eps", 1, "--id-field", "name"), "no field 'name'"),
        (("--eps", 1, "--colour"), "--colour"),
        (("--config", "no-such.toml"), "no-such.toml"),
    ],
)
def test_wrong_usage_exits_with_2_and_says_why(arguments, message):
    ran = cluster(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_an_unknown_command_exits_with_2():
    assert command("clutser").status == 2


def test_a_failure_exits_with_1_and_no_traceback(tmp_path):
    arguments = [sys.executable, "-m", "dyndbscan", "cluster", "missing.csv", "--eps", "1"]
    ended = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 1
    assert ended.stderr == "error: missing.csv: cannot read it: No such file or directory\n"


@pytest.mark.parametrize("name", [each.name for each in COMMANDS])
def test_every_command_has_help(name):
    ran = command(*name.split(), "--help")
    assert ran.status == 0
    assert "--config" in ran.out


def test_the_version_is_shown():
    assert command("--version").out.startswith("dyndbscan 0.")


@pytest.mark.parametrize(
    "flags", [("--kafka", "sasl.username=me", "sasl.password=hunter2"), ("--http-token=", "hunter2")]
)
def test_a_stray_word_beside_a_secret_is_not_shown(flags):
    ran = command("run", *flags)
    assert ran.status == 2
    assert "hunter2" not in ran.err
    assert flags[0].rstrip("=") in ran.err


def test_any_other_stray_word_is_shown():
    ran = cluster("second.csv", "--eps", 1)
    assert (ran.status, ran.out) == (2, "")
    assert "second.csv" in ran.err


def test_a_setting_that_slipped_below_a_table_is_not_ignored(config):
    top = 'eps = 1\n[kafka]\nlog_level = 3\n"sasl.username" = "me"\n'
    assert cluster("--config", config(top)).status == 0
    ran = cluster("--config", config(top + "min-samples = 3"))
    assert ran.status == 2
    assert "move it above [kafka]" in ran.err
