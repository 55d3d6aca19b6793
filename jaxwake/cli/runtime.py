"""The global state of JAX, which only the command line sets: the device and the compilation cache."""

import contextlib
import gc
import hashlib
import os
import platform
import re
import warnings
from pathlib import Path
from typing import Any

from jaxwake.core.errors import NO_GPU, InputError, unknown
from jaxwake.runtime import cores

_CACHE_TROUBLE = "Error (reading|writing) persistent compilation cache"
_CACHE_BYTES = 300_000_000
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def checked_device(device: str | None) -> str | None:
    if (device := device and device.lower()) not in (None, "cpu", "gpu"):
        raise InputError(f"--device: {unknown('device', device, ['cpu', 'gpu'])}")
    return device


def start_jax(device: str | None, threads: int | None = None) -> None:
    if threads is not None:
        os.environ[cores.VARIABLE] = str(threads)
    if cores.usable() < cores.visible():  # XLA's own threads, of which compiling may block one
        os.environ.setdefault("PJRT_NPROC", str(cores.usable() + 1))
    # Importing and tracing make millions of objects that stay, which the collector would look over often.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    import jax

    if (device := checked_device(device)) == "cpu":
        jax.config.update("jax_platforms", "cpu")
    elif device == "gpu" and jax.default_backend() != "gpu":
        raise InputError(NO_GPU)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and (folder := _cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        _mend_cache_quietly(folder)


def _mend_cache_quietly(folder: Path) -> None:
    """Delete damaged entries of the cache, which JAX would never replace, and hide its warnings of them."""
    show = warnings.showwarning

    def mend(message: Warning | str, *rest: Any, **more: Any) -> None:
        if damaged := re.match(
            r"Error reading persistent compilation cache entry for '([\w.-]+)'", str(message)
        ):
            for path in folder.glob(f"{damaged[1]}-*-cache"):
                with contextlib.suppress(OSError):
                    path.unlink()
        elif not re.match(_CACHE_TROUBLE, str(message)):
            show(message, *rest, **more)

    warnings.filterwarnings("always", _CACHE_TROUBLE)
    warnings.showwarning = mend


def _cache_folder() -> Path | None:
    """The cache's folder, one for each kind of processor. None if the cache is off or unusable."""
    given = os.environ.get("JAXWAKE_CACHE")
    if given == "off":
        return None
    try:
        root = Path(given or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxwake")
        folder = root / hashlib.sha256(_processor().encode()).hexdigest()[:12]
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    with contextlib.suppress(OSError):  # another run may be pruning too
        _prune(folder)
    return folder


def _processor() -> str:
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.node()


def _prune(folder: Path) -> None:
    size = 0
    entries = [(path.stat(), path) for path in folder.glob("*-cache")]
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        size += status.st_size
        if size > _CACHE_BYTES or not status.st_size:
            path.unlink()
