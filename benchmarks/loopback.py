"""A Dask scheduler and workers as processes on this machine's loopback, for benchmarks and tests."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Loopback(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        folder.mkdir(parents=True)
        self._folder, file = folder, folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")):
            if time.monotonic() > deadline:
                self.close()
                raise TimeoutError("the scheduler did not start")
            time.sleep(0.1)
        self.address: str = json.loads(file.read_text())["address"]

    def add_worker(self, *arguments: str, core: int | None = None) -> subprocess.Popen:
        """A worker of one thread, once it has joined. Its folder is not the client's."""
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            before = set(client.nthreads())
            worker = self._start("worker", self.address, "--nthreads=1", "--no-nanny", *arguments)
            if core is not None:  # before it starts any thread
                os.sched_setaffinity(worker.pid, {core})
            while not set(client.nthreads()) - before and worker.poll() is None:
                time.sleep(0.1)
        return worker

    def _start(self, *arguments: str) -> subprocess.Popen:
        command = [sys.executable, "-m", "dask", *arguments, *_LOCAL]
        process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
        self.callback(process.wait)
        self.callback(process.kill)
        return process
