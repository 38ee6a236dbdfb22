"""Runs `ehgw` as a process of its own, forked from one that has done the imports, which take a second."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import time
from contextlib import suppress

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["pytest", __name__, "ehgw.service.daemon", "ehgw.service.http.server", "ehgw.planning.plus.online"]
)


class Forked:
    """Like `Popen([sys.executable, *words])` for `-m MODULE` or `-c CODE`, with output appended to files."""

    def __init__(self, words, stdout, stderr, env=None):
        self.args = list(map(str, words))
        self._process = _FORKS.Process(
            target=_run, args=(self.args, stdout, stderr, os.environ | (env or {}))
        )
        for path in (stdout, stderr):
            path.touch()
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(words, stdout, stderr, env):
    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    os.environ.clear()
    os.environ.update(env)
    time.tzset()
    flag, what, *arguments = words
    sys.argv = [what, *arguments]
    if flag == "-m":
        runpy.run_module(what, run_name="__main__")
    else:
        exec(what, {"__name__": "__main__"})
