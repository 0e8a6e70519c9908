"""A child process that is started again when it dies, and never outlives its parent."""

import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_LARGEST_LOG = 16 << 20


def _die_with_parent() -> None:
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def reserve_port() -> socket.socket:
    """A free loopback port, kept from other takers for as long as the socket is open.

    On Linux a server can still listen on it, since this socket allows reuse and does not listen itself.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


class Child:
    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str], log: Path) -> None:
        self.name, self.log, self.port = name, log, 0
        self._command, self._environment = command, environment
        self.process: subprocess.Popen[bytes] | None = None  # None while it is meant to be down
        self.started_s = 0.0
        self.quick_deaths = 0
        log.touch()

    def start(self) -> None:
        """From the main thread only: on Linux the child is tied to the thread that started it."""
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command,
                env={**os.environ, **self._environment},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # so that Ctrl-C reaches the parent alone, which stops all in order
                preexec_fn=_die_with_parent,
            )
        self.started_s = time.monotonic()

    def kill_group(self) -> None:
        """The child, and any browser that it started."""
        if self.process:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def trim_log(self) -> None:
        if self.log.stat().st_size > _LARGEST_LOG:
            self.log.write_bytes(self.log.read_bytes()[-_LARGEST_LOG // 8 :])

    def last_words(self) -> str:
        lines = self.log.read_text(errors="replace").splitlines()
        return lines[-1].removeprefix("streetair: ") if lines else "it left no message"


def stop(children: Iterable[Child], patience_s: float = 15) -> None:
    running = [(child, child.process) for child in children if child.process]
    for _, process in running:
        process.terminate()
    end = time.monotonic() + patience_s
    for child, process in running:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(end - time.monotonic(), 0))
        child.kill_group()
        child.process = None
