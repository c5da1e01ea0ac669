import gzip
import json
import os
import pty
import random
import resource
import subprocess
import sys
from contextlib import suppress

import pytest

from dyndbscan.engine.definition import METHODS, define
from tests.reference import Reference
from tests.support.in_process import command


def cluster(content, *arguments):
    return command("cluster", "-", "--eps", 0.5, "--min-samples", 4, *arguments, stdin=content)


def mixed_events():
    """As JSON Lines, and the points that each space is left with."""
    chance, lines, spaces = random.Random(0), [], {"north": {}, "south": {}}
    for _ in range(1500):
        space, name = chance.choice(list(spaces)), str(chance.randrange(300))
        if chance.random() < 0.2:
            lines.append({"op": "delete", "space": space, "id": name})
            spaces[space].pop(name, None)
        else:
            spaces[space][name] = [chance.uniform(0, 12), chance.uniform(0, 12)]
            lines.append({"space": space, "id": name, "point": spaces[space][name]})
    return "\n".join(map(json.dumps, lines)).encode(), spaces


@pytest.mark.parametrize("method", METHODS)
def test_the_final_labels_are_those_of_the_definition(method):
    content, spaces = mixed_events()
    ran = cluster(gzip.compress(content), "--batch-size", 100, "--method", method)
    assert ran.status == 0
    for space, points in spaces.items():
        labels = {name: label for (home, name), label in ran.labels.items() if home == space}
        reference = Reference(define(0.5, min_samples=4, method=method), points)
        assert len(reference.check_labels(labels)) > 1


def test_the_changes_add_up_to_the_final_labels():
    content, table = mixed_events()[0], {}
    changes = list(map(json.loads, cluster(content, "--changes", "--batch-size", 100).out.splitlines()))
    for change in changes:
        assert table.pop((change["space"], change["id"]), None) == change["previous"]
        if change["cluster"] is not None:
            table[change["space"], change["id"]] = change["cluster"]
    assert table == cluster(content, "--batch-size", 100).labels
    assert any(change["cluster"] is None for change in changes)


def test_a_bad_row_is_reported_with_its_line_and_the_rest_is_clustered():
    ran = cluster(b"id,x,y\na,1,2\n\nb,\x1b[2J,2\nc,3,4\n")
    assert (ran.status, list(ran.labels)) == (1, [("default", "a"), ("default", "c")])
    assert "standard input: line 4: bad_point" in ran.err
    assert "\x1b" not in ran.err


def test_a_flood_of_bad_rows_is_cut_short_but_counted():
    ran = cluster(b"id,x,y\na,1,2\n" + b"b,?,2\n" * 500)
    assert ran.err.count("bad_point: ") == 100
    assert "left out 500 bad rows" in ran.err


def test_swapped_coordinates_are_suggested_when_no_row_can_be_used():
    ran = cluster(b'{"id":"a","point":[-122.4,37.8]}', "--metric", "haversine")
    assert (ran.status, ran.out) == (1, "")
    assert "swapped" in ran.err


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("+49 30", "'+49 30"),
        ("-1+2", "'-1+2"),
        (" =1", "' =1"),
        ("\t1", '"\'\t1"'),
        ("a;=1", '"a;=1"'),
        ('=A("b",c)', '"\'=A(""b"",c)"'),
        ("-12", "-12"),
        ("a=b", "a=b"),
    ],
)
def test_a_name_that_a_spreadsheet_would_run_stays_text(name, cell):
    ran = cluster(json.dumps({"id": name, "space": name, "point": [1]}).encode())
    assert ran.out == f"space,id,cluster\n{cell},{cell},-1\n"


DAYS = b"id,x,ts\n" + b"".join(b"%d,0.5,2020-01-%02d\n" % (day, day) for day in range(9, 0, -1))


def test_the_window_runs_on_the_event_clock():
    assert [name for _, name in cluster(DAYS, "--ttl", "3d").labels] == ["7", "8", "9"]


def test_on_the_wall_clock_old_rows_change_nothing_and_the_event_clock_is_suggested():
    ran = cluster(DAYS, "--ttl", "3d", "--clock", "wall")
    assert ran.labels == {}
    assert "--clock event" in ran.err


def test_a_window_without_times_earns_a_warning():
    assert "--time-field" in cluster(b"id,x,y\na,1,2\n", "--ttl", "1d").err


def test_the_cap_on_points_stops_it():
    ran = cluster(DAYS, "--max-points", 5)
    assert (ran.status, ran.out) == (1, "")
    assert "--max-points" in ran.err


@pytest.mark.parametrize(("step", "advice"), [(10, "too small"), (0, "too large")])
def test_a_useless_eps_earns_a_warning(step, advice):
    ran = cluster(b"x,y\n" + b"".join(b"%d,0\n" % (row * step) for row in range(200)))
    assert ran.status == 0
    assert advice in ran.err


def test_a_terminal_shows_progress_apart_from_the_result():
    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-m", "dyndbscan", "cluster", "-", "--eps", "1"]
    environment = os.environ | {"TERM": "xterm"}
    result = subprocess.check_output(arguments, input=b"x,y\n1,2\n", stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            shown += chunk
    assert b"Clustering" in shown
    assert result == b"space,id,cluster\ndefault,1,-1\n"


def test_changes_on_a_terminal_are_the_same_json_with_no_control_characters():
    ours, theirs = pty.openpty()
    name = "é\x9b2J\x7f\u202e\U000e0041"
    arguments = [sys.executable, "-m", "dyndbscan", "cluster", "-", "--eps", "1", "--changes"]
    subprocess.run(
        arguments, input=json.dumps({"id": name, "point": [1]}).encode(), stdout=theirs, check=True
    )
    shown = os.read(ours, 4096).decode().strip()
    os.close(ours)
    os.close(theirs)
    assert shown.isprintable()
    assert json.loads(shown)["id"] == name


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", ["cluster --eps 1", "cluster --eps 1 --changes", "suggest --min-samples 2"])
def test_a_result_that_does_not_fit_on_the_disk_is_a_failure(tmp_path, words, unbuffered):
    with (tmp_path / "out").open("wb") as out:
        ended = subprocess.run(
            [sys.executable, "-B", "-m", "dyndbscan", *words.split(), "-"],
            input=b"id,point\na,1\nb,3\n",
            stdout=out,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)),
        )
    assert ended.returncode == 1
    [line] = ended.stderr.splitlines()
    assert line.startswith(b"error: cannot write to standard output: File too large")


@pytest.mark.parametrize(
    ("closed", "status", "result", "told"),
    [
        (0, 1, b"", b"error: standard input: "),
        (1, 0, b"", b"1 event"),
        (2, 0, b"space,id,cluster\ndefault,a,-1\n", b""),
    ],
)
def test_a_closed_standard_stream_is_like_the_null_device(closed, status, result, told):
    ended = subprocess.run(
        [sys.executable, "-m", "dyndbscan", "cluster", "-", "--eps", "1"],
        input=b"id,point\na,1\n",
        capture_output=True,
        preexec_fn=lambda: os.close(closed),
    )
    assert (ended.returncode, ended.stdout) == (status, result)
    assert ended.stderr.startswith(told)
