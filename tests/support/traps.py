"""Runs the real `dyndbscan` command with wrappers that can stop it at an exact moment.

    python -m tests.support.traps TRAP_FILE run --eps ...

A test arms the trap by writing the file, before or after the start. At that moment the worker renames the
file, as proof, and acts. SIGUSR1 makes it print where each of its threads is.
"""

import faulthandler
import json
import os
import signal
import sys
import threading
import time
import weakref
from concurrent import futures
from pathlib import Path

import confluent_kafka
from confluent_kafka.admin import AdminClient

from dyndbscan.cli import app
from dyndbscan.runtime import pool
from dyndbscan.state.changelog import writer as changelog
from dyndbscan.state.changelog.replay import Replay

MOMENTS = {
    "route-written": "routed records are on the broker, and the offsets are not yet sent",
    "route-commit": "routed records and offsets are on the broker, uncommitted",
    "route-committed": "the commit has just returned",
    "cluster-written": "memberships and state are on the broker, and the offsets are not yet sent",
    "cluster-commit": "memberships, state and offsets are on the broker, uncommitted",
    "cluster-committed": "the commit has just returned",
    "snapshot": "a snapshot's first chunk has committed, and its last has not",
    "before-deletion": "a snapshot is complete, and the log before it is still there",
    "after-deletion": "the log before a snapshot has just been deleted",
    "restore": "part of a state log has been read",
}
ACTIONS = {
    "kill": "SIGKILL",
    "freeze": "SIGSTOP",
    "hold": "that thread waits until the test releases it",
}


class Trap:
    def __init__(self, path):
        self.path = path
        self._proof = path.with_suffix(".sprung")

    def arm(self, moment, action):
        assert moment in MOMENTS
        assert action in ACTIONS
        self.release()
        builder = self.path.with_suffix(".draft")
        builder.write_text(json.dumps([moment, action]))
        builder.rename(self.path)

    @property
    def sprung(self):
        return self._proof.exists()

    def release(self):
        self._proof.unlink(missing_ok=True)

    def awaits(self, moment):
        """The action, if it is armed for this moment."""
        try:
            awaited, action = json.loads(self.path.read_text())
        except FileNotFoundError:
            return None
        return action if awaited == moment else None

    def reach(self, moment, prepare=lambda: None):
        if not (action := self.awaits(moment)):
            return
        prepare()
        try:
            self.path.rename(self._proof)
        except FileNotFoundError:
            return  # Another thread got here first.
        if action == "hold":
            while self.sprung:
                time.sleep(0.02)
        else:
            # Sent to the process, it could be taken by another thread while this one ran on.
            signal.pthread_kill(threading.get_ident(), signal.SIGKILL if action == "kill" else signal.SIGSTOP)


def trap_transactions(trap):
    class Producer(confluent_kafka.Producer):
        def begin_transaction(self):
            self.stage = None
            super().begin_transaction()

        def produce(self, topic, *arguments, **options):
            if topic.endswith(".memberships"):
                self.stage = "cluster"
            elif topic.endswith(".routed"):
                self.stage = "route"
            super().produce(topic, *arguments, **options)

        def send_offsets_to_transaction(self, *arguments):
            trap.reach(f"{self.stage}-written", self.flush)
            super().send_offsets_to_transaction(*arguments)

        def commit_transaction(self, *arguments):
            trap.reach(f"{self.stage}-commit", self.flush)
            super().commit_transaction(*arguments)
            trap.reach(f"{self.stage}-committed")

    confluent_kafka.Producer = Producer


def trap_snapshots(trap):
    write, usual_size, under_way = changelog.ChangelogWriter.write, changelog.CHUNK_BYTES, weakref.WeakSet()

    def trapped_write(writer, *arguments):
        if writer in under_way:
            trap.reach("snapshot")
        # A test's table would fit one chunk, and its snapshot would have no middle.
        changelog.CHUNK_BYTES = 1000 if trap.awaits("snapshot") else usual_size
        entry = write(writer, *arguments)
        if entry.ends_snapshot:
            under_way.discard(writer)
        elif entry.starts_snapshot:
            under_way.add(writer)
        return entry

    changelog.ChangelogWriter.write = trapped_write


def trap_deletions(trap):
    delete = AdminClient.delete_records

    def trapped_delete(client, partitions, **options):
        if not partitions[0].topic.endswith(".state"):
            return delete(client, partitions, **options)
        trap.reach("before-deletion")
        answers = delete(client, partitions, **options)
        trap.reach("after-deletion", lambda: futures.wait(answers.values()))
        return answers

    AdminClient.delete_records = trapped_delete


def trap_restores(trap):
    add = Replay.add

    def trapped_add(*arguments):
        add(*arguments)
        trap.reach("restore")

    Replay.add = trapped_add


def use_threads():
    """A test's batches are small and its machine may have one core, but its tasks should run side by side."""
    pool.BYTES_WORTH_A_THREAD = 0
    os.environ.setdefault("DYNDBSCAN_THREADS", "3")


if __name__ == "__main__":
    trap = Trap(Path(sys.argv.pop(1)))
    faulthandler.register(signal.SIGUSR1)
    trap_transactions(trap)
    trap_snapshots(trap)
    trap_deletions(trap)
    trap_restores(trap)
    use_threads()
    sys.exit(app.main())
