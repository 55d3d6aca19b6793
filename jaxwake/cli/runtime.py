"""The global state of JAX, which only the command line sets: the device and the compilation cache."""

import contextlib
import gc
import hashlib
import os
import platform
import warnings
from pathlib import Path

from jaxwake.core.errors import InputError, unknown

_CACHE_BYTES = 300_000_000
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def start_jax(device: str | None) -> None:
    # Importing and tracing make millions of objects that stay, which the collector would look over often.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    import jax

    device = device and device.lower()
    if device not in (None, "cpu", "gpu"):
        raise InputError(f"--device: {unknown('device', device, ['cpu', 'gpu'])}")
    if device == "cpu":
        jax.config.update("jax_platforms", "cpu")
    elif device == "gpu" and jax.default_backend() != "gpu":
        raise InputError(
            "--device gpu: JAX finds no GPU. With an NVIDIA card and driver, run in jaxwake's folder: "
            "pip install '.[cuda]'. Or leave out --device."
        )
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and (folder := _cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        # A damaged entry or a full disk only costs a compilation.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def _cache_folder() -> Path | None:
    """One for this processor, since machines may share a home folder. None if it is off or unusable."""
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
