"""The ways in which Evenflow compiles a function with Numba.

Kernels cache machine code on disk. Numba checks only the kernel's own file for changes, so after
editing a kernel that another file calls, run `make clean-kernels`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., object])

unsigned = np.uint64
"""Marks an index in a hot loop as not negative, which spares Numba's check for wrapping round."""


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns an array.

    It runs without reference counting, which otherwise costs two atomic operations for every
    array in every tuple passed, far more than a small kernel's own work. It is inlined into
    its callers, which spares copying those tuples.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """Paste a one-line function into the kernels that call it. It may return an array's slice."""
    return cast(Function, numba.njit(inline="always")(function))


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = _QuickCache(function)
    return cast(Function, dispatcher)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, except that loading from it does not first prepare the whole compiler.

    That imports much of SciPy and takes longer than most solves. Machine code needs only the
    runtime, and a kernel that must be compiled after all prepares the compiler itself.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
