"""Streaming layouts from a .npy file, and their energies into one."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.storage import folders

SCORES = "aep_gwh.npy"
_CHUNK_VALUES = 2**22


class Population:
    """An array (..., N, 2) on disk, of which one chunk at a time is in memory."""

    def __init__(self, path: Path) -> None:
        self._path, example = path, "Save an array of shape (layouts, turbines, 2) with numpy.save."
        try:
            array = self._mapped()
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}). Check its name.") from None
        except Exception:  # NumPy parses the header as Python, and passes on whatever that raises
            raise InputError(f"{path} is not a whole .npy file of numbers. {example}") from None
        if array.dtype.kind not in "fiu" or array.ndim < 2 or array.shape[-1] != 2 or not array.size:
            raise InputError(f"{path} holds {array.dtype} of shape {array.shape}. {example}")
        self.shape, self.count = array.shape[:-2] or (1,), array.shape[-2]
        self.size = math.prod(self.shape)
        limits.check(self.count, limits.TURBINES, f"{path}, turbines", example)

    def _mapped(self) -> np.ndarray:
        return np.lib.format.open_memmap(self._path, "r")

    def chunks(self) -> Iterator[np.ndarray]:
        """Layouts [M, N, 2] in order. The file is mapped anew for each, which lets go of what was read."""
        length = 1 << (_CHUNK_VALUES // (2 * self.count)).bit_length() - 1
        for start in range(0, self.size, length):
            array, stop = self._mapped(), min(start + length, self.size)
            if array.flags.c_contiguous or array.ndim <= 3:
                yield np.array(array.reshape(-1, self.count, 2)[start:stop])
            else:
                yield array[np.unravel_index(np.arange(start, stop), self.shape)]


@contextmanager
def score_file(folder: Path | None, shape: tuple[int, ...]) -> Iterator[Callable[[np.ndarray], object]]:
    """A function that appends energies to the folder's file, which appears once it is complete."""
    if folder is None:
        yield lambda _: None
        return
    with folders.replacing(folder / SCORES) as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        yield lambda gwh: file.write(gwh.astype("<f4").tobytes())
