"""Hot loops: numba kernels that release the GIL, compiled at first use and cached on disk."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_lock = threading.RLock()
_compile_listeners: list[Callable[[], object]] = []


def kernel(
    **options: Any,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Like `numba.njit(nogil=True, cache=True, error_model="numpy", **options)`, but lazy.

    numba takes 0.3 s to import, which help and checks should not pay. Kernels that call each other
    belong in one file, because the cache misses a change in another.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        return cast(Callable[_Arguments, _Result], _LazyKernel(function, options))

    return decorate


def on_compile(listener: Callable[[], object]) -> None:
    """Call `listener` whenever a kernel has to be compiled rather than loaded."""
    _compile_listeners.append(listener)


class _LazyKernel:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        self._options.update(options)
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return (self._compiled or self._prepare())(*arguments, **keywords)

    def _prepare(self) -> Callable[..., Any]:
        # numba looks up the kernels that this one calls among the module's globals.
        with _lock:
            names = self._function.__globals__
            lazy = {
                name: item
                for name, item in names.items()
                if isinstance(item, _LazyKernel) and item._function.__globals__ is names
            }
            made = {item: item._compiled or item._dispatcher() for item in {self, *lazy.values()}}
            names.update({name: made[item] for name, item in lazy.items()})
            for item, dispatcher in made.items():
                item._compiled = dispatcher
            return made[self]

    def _dispatcher(self) -> Callable[..., Any]:
        numba = _numba()
        try:
            made = numba.njit(cache=True, **self._options)(self._function)
            if self._function.__module__.startswith("gatherflow."):
                _load_without_the_compiler(made)
        except RuntimeError:
            # Neither the installation nor the user's cache folder can be written.
            made = numba.njit(**self._options)(self._function)
        return cast(Callable[..., Any], made)


def _load_without_the_compiler(dispatcher: Any) -> None:
    """Halve a command's start-up time.

    Before numba loads cached machine code it imports its whole compiler, and scipy.linalg with it.
    Our kernels are plain loops, which need only the memory runtime; a plug-in's may need more. A
    numba whose insides differ is left to do as it likes.
    """
    from numba.core.runtime import rtsys

    cache = getattr(dispatcher, "_cache", None)
    if cache is None or not hasattr(cache, "_load_overload"):
        return

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        try:
            return cache._load_overload(signature, context)
        except Exception:
            # A damaged cache is emptied, and the kernel compiled again.
            cache.flush()
            return None

    cache.load_overload = load


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    def announce(self: object, details: object) -> None:
        for listener in _compile_listeners:
            listener()

    methods = {"on_start": announce, "on_end": lambda self, details: None}
    event.register("numba:compile", type("Announcer", (event.Listener,), methods)())
    return numba
