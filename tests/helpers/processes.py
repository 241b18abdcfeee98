"""The real command in a process of its own."""

import os
import select
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil

import sievelab
from tests.helpers.counts import count_status

ROOT = Path(__file__).parents[2]
QUIET_CLUSTER = ["cluster.workers=1", "cluster.dashboard_port=0"]


@contextmanager
def started(*words, cwd=None, env=None, **options):
    """Start `sievelab WORDS`; whatever is left of it is killed on leaving the block."""
    process = subprocess.Popen(
        [sys.executable, "-m", "sievelab", *map(str, words)],
        cwd=cwd,
        env=env or os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)


def finished(*words, **options):
    """Run `sievelab WORDS` to its end; gives (exit code, standard output, standard error)."""
    with started(*words, **options) as process:
        output = process.communicate(timeout=200)
        return process.returncode, *output


def wait_for(condition, seconds=120, pause=0.05):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(pause)
    return value


def count_done(path):
    """How many entries are done; 0 while there is no cube yet."""
    with suppress(sievelab.InputError):
        return count_status(sievelab.open_cube(path))["done"]
    return 0


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def tunnelled(url):
    """The address on another port of loopback, as at the near end of an SSH tunnel."""
    port = urlsplit(url).port

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                other = {self.request: far, far: self.request}
                while ready := select.select(other, [], [], 60)[0]:
                    if not (data := ready[0].recv(2**16)):
                        return
                    other[ready[0]].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield url.replace(f"127.0.0.1:{port}", f"localhost:{server.server_address[1]}")
        finally:
            server.shutdown()
