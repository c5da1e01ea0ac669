import os
import signal
import subprocess
import sys

import pytest

from dyndbscan.dev.jars import NoLocalKafkaError, fetch_jars, find_java, jar_folder
from tests.support.command import Command
from tests.support.waiting import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="moves the cache with XDG_CACHE_HOME")


@pytest.fixture
def maven(tmp_path, monkeypatch):
    """Installs a script as `mvn`, on a machine with an empty cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(script):
        (tmp_path / "mvn").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "mvn").chmod(0o755)

    return install


def test_processes_that_start_together_fetch_once_and_all_see_every_jar(maven, tmp_path):
    maven(f"echo fetched >> '{tmp_path}/runs'; mkdir jars; touch jars/a.jar; sleep 1; touch jars/b.jar")
    script = "from dyndbscan.dev.jars import fetch_jars; print(len(list(fetch_jars().iterdir())))"
    processes = [subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in range(3)]
    assert [process.communicate()[0] for process in processes] == [b"2\n"] * 3
    assert (tmp_path / "runs").read_text() == "fetched\n"


@pytest.mark.parametrize("end", ["exit 1", "kill -s KILL $$"])
def test_a_fetch_that_fails_says_why_and_caches_nothing(maven, end):
    maven(f"mkdir jars; touch jars/a.jar; echo '[ERROR] no route'; {end}")
    with pytest.raises(NoLocalKafkaError, match=r"check the network.*no route"):
        fetch_jars()
    assert not jar_folder().exists()


def test_a_fetch_that_hangs_is_given_up(maven, monkeypatch):
    maven("sleep 600")
    monkeypatch.setattr("dyndbscan.dev.jars._FETCH_SECONDS", 0.1)
    with pytest.raises(NoLocalKafkaError, match=r"had not fetched Kafka after 0\.1 s"):
        fetch_jars()


def test_a_signal_to_the_terminal_s_group_during_a_fetch_is_no_failure_of_maven(maven, tmp_path):
    maven(f"touch '{tmp_path}/fetching'; sleep 600")
    (tmp_path / "java").touch(0o755)
    with Command(tmp_path, "demo", process_group=0) as demo:
        wait_until((tmp_path / "fetching").exists, "Maven to start")
        os.killpg(demo.process.pid, signal.SIGTERM)
        assert demo.wait() == 0
    assert "No broker" not in demo.err
    assert [file.name for file in jar_folder().parent.iterdir()] == ["fetch.lock"]


def test_a_missing_tool_is_named_with_how_to_install_it(maven, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    with pytest.raises(NoLocalKafkaError, match="install maven"):
        fetch_jars()
    with pytest.raises(NoLocalKafkaError, match="Java 17"):
        find_java()
