import subprocess
import sys

from dyndbscan.dev.ports import is_free

PICK_FROM_FEW = """
import sys
from dyndbscan.dev import ports

ports._CANDIDATES = range(9_800, 9_900)
print(*(ports.free_ports(1)[0] for _ in range(30)), flush=True)
sys.stdin.read()
"""


def picker():
    command = [sys.executable, "-c", PICK_FROM_FEW]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def test_a_port_whose_server_has_yet_to_start_is_not_given_out_again():
    with picker() as one, picker() as other:
        ports = [int(port) for process in (one, other) for port in process.stdout.readline().split()]
        assert len(set(ports)) == 60
        assert all(map(is_free, ports))
