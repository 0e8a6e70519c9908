"""Runs `streetair …` as a real process, forked from a server that has already imported the libraries.

Imports are most of what a short-lived process costs, and the tests start some hundreds. The tests of signals to
`up`, of the tutorial, of the installed copies and of compose start theirs the ordinary way.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

from streetair_services.cli.local import processes

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])

CLOCK = "TEST_CLOCK"  # names a file that holds how far a service's clock is ahead of the real one


def clock_offset_s(path):
    return float(Path(path).read_text())


def _become(arguments, environment, out, err):
    from streetair.runtime.service import Service
    from streetair_services.cli import main
    from streetair_services.cli.local.stack import LocalStack

    multiprocessing.current_process().daemon = False  # so that `up` may fork its services too
    LocalStack.service_process = ForkedService
    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    for number, path in ((1, out), (2, err)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), number)
    if path := environment.get(CLOCK):
        Service.now_s = lambda _: time.time() + clock_offset_s(path)
    sys.argv = ["streetair", *arguments]
    main()


class Forked:
    """As much of Popen as the supervisor and the tests use."""

    def __init__(self, arguments, environment, out, err):
        self._process = _CONTEXT.Process(
            target=_become, args=(arguments, dict(environment), out, err), daemon=True
        )
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("streetair", timeout)
        return self.returncode

    def send_signal(self, number):
        os.kill(self.pid, number)


class ForkedService(processes.Child):
    def start(self):
        self.process = Forked(self._command[-2:], os.environ | self._environment, self.log, self.log)
        self.started_s = time.monotonic()

    def kill_group(self):
        if self.process:
            self.process.kill()  # it may be too young to have a group of its own
        super().kill_group()
