"""Workers on a Dask cluster. They share no disk with the client, and the scheduler needs no jaxwake."""

import contextlib
import math
import pickle
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from types import ModuleType

from jaxwake.core.errors import InputError, missing_extra, mistakes_of
from jaxwake.core.version import VERSION
from jaxwake.sweeps import work
from jaxwake.sweeps.plan import Job
from jaxwake.sweeps.tables import LOST, Row

_PATIENCE_SECONDS, _PAUSE_SECONDS = 4, 60
_LOOK_SECONDS = 1  # between polls of the workers


def _on_worker() -> Callable[[bytes | None], list[Row] | str]:
    """The function to submit. It is nested so that it is pickled by value, and runs without jaxwake."""
    expected = VERSION

    def jaxwake_job(job: bytes | None) -> list[Row] | str:
        """The job's rows; or the worker's version, if that is wrong or there is no job."""
        try:
            from jaxwake import __version__ as version
        except ImportError:
            return "none"
        if job is None or version != expected:
            return version
        from jaxwake.sweeps.work import within_the_memory_limit

        return within_the_memory_limit(pickle.loads(job))

    return jaxwake_job


class Cluster:
    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise missing_extra("--scheduler", "cluster") from None
        self._address, self._warn = str(address), warn
        self._looked, self._threads, self._idle = -math.inf, 0, False
        self._paused, self._last_working = set[str](), time.monotonic()
        try:
            self._client = distributed.Client(
                self._address.strip() or "-", timeout=_PATIENCE_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error!s:.120}). Start one with `dask scheduler`, "
                "and give the address that it prints, such as tcp://HOST:8786. "
                "With TLS, check the certificates."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        try:
            with self._connected():
                versions = self._client.run(_on_worker(), None, on_error="ignore")
            for worker, version in versions.items():
                _require_version(f"the worker {worker}", version)
        except BaseException:
            self.close()
            raise

    def room(self) -> int:
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
                self._report_pauses(self._client.scheduler_info(n_workers=-1)["workers"])
            self._looked = time.monotonic()
            if not self._threads and not self._idle:
                self._warn(f"the scheduler has no workers. Waiting for `dask worker {self._address}`.")
            self._idle = not self._threads
        return max(2 * self._threads, 1)

    def _report_pauses(self, workers: Mapping[str, Mapping[str, str | float]]) -> None:
        paused = {name for name, one in workers.items() if one.get("status") == "paused"}
        for name in sorted(paused - self._paused):
            self._warn(
                f"the worker {name} has paused, as it is near its memory limit of "
                f"{float(workers[name]['memory_limit']) / 1e9:.3g} GB. If it stays paused, raise its limit."
            )
        self._paused |= paused
        if not paused or len(paused) < len(workers):
            self._last_working = time.monotonic()
        elif time.monotonic() - self._last_working > _PAUSE_SECONDS:
            raise InputError(
                "every worker has paused for lack of memory. The finished runs are saved: start the workers "
                "with `--memory-limit 2GB` or more, and repeat the command with --resume."
            )

    def submit(self, job: Job) -> Future:
        with self._connected():
            return self._executor.submit(_on_worker(), _pickled(job))

    def rows(self, job: Job, future: Future) -> list[Row]:
        from distributed import KilledWorker

        with self._connected():
            try:
                answer = future.result()
            except KilledWorker:
                reason = "several workers died on this run, perhaps for lack of memory. --resume tries again."
                return [work.row(job, run, LOST, reason) for run in job.runs]
            except ImportError as error:
                raise InputError(
                    f"a worker lacks a part of jaxwake or of your own code ({error}). Install it there."
                ) from None
        if isinstance(answer, str):
            _require_version("a worker", answer)
        return answer

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=1)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        lost = InputError(
            f"the scheduler at {self._address} was lost. The finished runs are saved: start it again, "
            "and repeat the command with --resume."
        )
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise lost from None
            raise


def _pickled(job: Job) -> bytes:
    """The user's classes and functions are pickled by value, unless they are from an installed package."""
    import cloudpickle

    modules = [module for name, module in list(sys.modules.items()) if _is_the_users(name, module)]
    modules = [one for one in modules if one.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        with mistakes_of("sending your own objects to the workers"):
            return cloudpickle.dumps(job)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_the_users(name: str, module: object) -> bool:
    if not isinstance(module, ModuleType) or module.__name__ != name:
        return False
    file = str(vars(module).get("__file__"))
    ours = name.partition(".")[0] in ("jaxwake", "jaxwake_optimizers")
    installed = "-packages" in file or file.startswith(sysconfig.get_path("stdlib"))
    return file.endswith(".py") and not ours and not installed


def _require_version(who: str, version: str) -> None:
    if version != VERSION:
        has = "no jaxwake" if version == "none" else f"jaxwake {version}"
        raise InputError(f"{who} has {has}, and this machine has version {VERSION}. Install the same on all.")
