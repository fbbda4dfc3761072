"""Compiled loops: how they are declared, cached and made ready before any request needs them."""

import atexit
import contextlib
import fcntl
import functools
import hashlib
import multiprocessing
import os
import re
import shutil
import stat
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
Function = TypeVar("Function", bound=Callable[..., Any])
Signature = str | tuple[Any, ...]
"""As numba spells it, or as the numba type of each argument."""

READ_ONLY = "Array(f8, 1, 'C', readonly=True)"
"""In a signature: like `f8[::1]`, but it also takes an array that cannot be written to."""

_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (sizing[\w.]*) import (\w+)?", re.MULTILINE)
_KERNELS: dict[str, list["Kernel[Any, Any]"]] = {}
_COMPILING = threading.Lock()


class Kernel(Generic[Parameters, Returned]):
    """A loop called from Python, compiled for one signature only.

    Other argument types raise TypeError, where numba would compile again in the middle of a request.
    """

    def __init__(
        self, function: Callable[Parameters, Returned], signature: Signature, options: dict[str, Any]
    ):
        functools.update_wrapper(self, function)
        self._function, self._signature, self._options = function, signature, options
        self._compiled: Callable[Parameters, Returned] | None = None

    def compile(self) -> Callable[Parameters, Returned]:
        with _COMPILING:
            if self._compiled is None:
                # numba's own key misses changes to what a kernel calls in other files.
                numba.config.CACHE_DIR = str(cache_root() / _source_key(self._function.__module__))
                jit = numba.njit(self._signature, cache=True, nogil=True, **self._options)
                self._compiled = jit(self._function)
            return self._compiled

    @property
    def missed_cache(self) -> bool:
        return bool(cast(Any, self.compile()).stats.cache_misses)

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        return (self._compiled or self.compile())(*args, **kwargs)


def kernel(
    signature: Signature, **options: Any
) -> Callable[[Callable[Parameters, Returned]], Kernel[Parameters, Returned]]:
    """Declare a loop that Python calls, such as `@kernel("f8(f8[::1], i8)")`. Keep each call short."""

    def declare(function: Callable[Parameters, Returned]) -> Kernel[Parameters, Returned]:
        declared = Kernel(function, signature, options)
        _KERNELS.setdefault(function.__module__, []).append(declared)
        return declared

    return declare


def subroutine(function: Function) -> Function:
    """Declare a function that only kernels and other subroutines call.

    Its error model is fixed, or it would take that of whichever kernel happened to be compiled first.
    """
    return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def inner_subroutine(function: Function) -> Function:
    """Declare a `@subroutine` that takes many arrays, is called in every step and allocates nothing.

    Counting references to the arrays, or passing them in a call, would take longer than the work, so it
    counts none and is inlined. Leaving out Python's wrappers shortens compilation.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, numba.njit(nogil=True, forceinline=True, **options)(function))


def compile_kernels(processes: int = 1) -> None:
    """Compile, or load from the cache, every kernel imported so far.

    At the first kernel that is not in the cache, further processes are forked to share the work.
    """
    helpers: list[multiprocessing.process.BaseProcess] = []
    for modules_kernels in _each_module_locked():
        missed = [declared.missed_cache for declared in modules_kernels]
        while any(missed) and len(helpers) < processes - 1:
            helpers.append(multiprocessing.get_context("fork").Process(target=compile_kernels, daemon=True))
            helpers[-1].start()
    for helper in helpers:
        helper.join()


def _each_module_locked() -> Iterator[list["Kernel[Any, Any]"]]:
    """Yield each module's kernels under a file lock: first those that no other process holds, then all."""
    for mode in (fcntl.LOCK_EX | fcntl.LOCK_NB, fcntl.LOCK_EX):
        for module, kernels in list(_KERNELS.items()):
            with (cache_root() / f"{_digest(f'{_ROOT} {module}')}.lock").open("w") as lock:
                try:
                    fcntl.flock(lock, mode)
                except BlockingIOError:
                    continue
                yield kernels
                fcntl.flock(lock, fcntl.LOCK_UN)  # a process forked meanwhile keeps the file open


@functools.cache
def cache_root() -> Path:
    """The first writable place for compiled code; the install and the home may both be read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for place in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        folder = Path(place) / "storage-sizer"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return _temporary_cache()


def _temporary_cache() -> Path:
    """Share one folder among this user's processes, unless another user could have written code to it."""
    folder = Path(tempfile.gettempdir()) / f"storage-sizer-{os.getuid()}"
    with contextlib.suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == 0o700:
        return folder
    own = tempfile.mkdtemp(prefix="storage-sizer-")
    atexit.register(shutil.rmtree, own, ignore_errors=True)
    return Path(own)


@functools.cache
def _source_key(module: str) -> str:
    """A digest of the module and of every `sizing` module it imports, directly or not."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _ROOT / f"{name.replace('.', '/')}.py"
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            for origin, member in _OWN_IMPORT.findall(sources[name]):
                waiting += [origin, f"{origin}.{member}"]
    return _digest(repr(sorted(sources.items())))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
