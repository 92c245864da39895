"""How pima compiles: numba's options, and a disk cache that works from a read-only installation."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from pima_core.native.deferred import DeferredCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILED_FROM = ("native", "ese", "market", "risk")  # the packages with compiled code, or constants that it reads
# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A step that only compiled code calls. It cannot allocate, and so pays nothing for reference counts."""
    dispatcher = numba.njit(function, _nrt=False, no_cpython_wrapper=True, pipeline_class=DeferredCompiler, **_OPTIONS)
    template = dispatcher.get_call_template
    # Left alone, numba compiles a function once more for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return cast(Function, dispatcher)


def entry_point(function: Function) -> Function:
    """A function that Python calls. It cannot allocate either, and is cached on disk with all that it calls."""
    dispatcher = numba.njit(function, _nrt=False, **_OPTIONS)
    folder = _cache_folder()
    if folder is not None:
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = configured
    return cast(Function, dispatcher)


def needs_compiling(entry: Any) -> bool:
    """Whether an entry point is neither loaded nor on disk."""
    folder = _cache_folder()
    return not entry.signatures and (folder is None or not any(folder.rglob(f"*.{entry.__name__}-*.nbi")))


@cache
def _cache_folder() -> Path | None:
    """numba notices edits to an entry point's own file only, so the folder is named after all that any can call."""
    paths = sorted(path for name in _COMPILED_FROM for path in (Path(__file__).parents[1] / name).rglob("*.py"))
    sources = [path.read_bytes() for path in paths]
    digest = "pima-" + hashlib.sha256(b"".join(sources)).hexdigest()[:16]
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700 if root == _shared_root() else 0o777, parents=True, exist_ok=True)
            if root == _shared_root() and root.stat().st_uid != _user():
                continue  # cached code is run, so a shared place must be our own
            (root / digest).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / digest).close()
        except OSError:
            continue
        _copy_installed_code(Path(__file__).parent / "__pycache__" / digest, root / digest)
        return root / digest
    return None


def _copy_installed_code(installed: Path, folder: Path) -> None:
    """A read-only installation may come compiled, as the image does, but numba reads only where it can write."""
    if os.access(installed, os.W_OK):
        return
    for source in installed.glob("*"):
        if not (folder / source.name).exists():
            with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as draft:  # another process may be first
                Path(shutil.copytree(source, Path(draft, source.name))).rename(folder / source.name)


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (never raises)
    if home.is_absolute():
        yield home / "pima"
    yield _shared_root()


def _shared_root() -> Path:
    return Path(tempfile.gettempdir()) / f"pima-cache-{_user()}"


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0
