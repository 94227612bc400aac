"""Calls to the C library, whose statuses become exceptions and whose notes become warnings.

ctypes releases the GIL for each call. No function's types are declared, so an integer is passed as a ctypes value.
"""

from __future__ import annotations

import ctypes
import os
import sys
import warnings
import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._interrupt import interruptible
from ._structs import Buffer

_FOLDER = os.path.dirname(__file__)
_FILE = {"win32": "nsf.dll", "darwin": "libnsf.dylib"}.get(sys.platform, "libnsf.so")
_library = ctypes.CDLL(os.path.join(_FOLDER, "lib", _FILE))
_library.nsf_last_error.restype = _library.nsf_last_notes.restype = ctypes.c_char_p

# By nsf_status.
_OK, _BUFFER_TOO_SMALL = 0, 2
_ERRORS: dict[int, type[Exception]] = {1: ValueError, 3: FileNotFoundError, 4: OSError, 5: OSError, 6: MemoryError}


class Note(UserWarning):
    """Something that nsf had to adjust, or that looks wrong."""


class _Outcome(NamedTuple):
    """The library keeps a call's texts for the thread that made it, and this carries them to another."""

    status: int
    error: str
    notes: str

    @staticmethod
    def of(function: str, *arguments: object) -> _Outcome:
        pointers = [ctypes.byref(each) if isinstance(each, ctypes.Structure) else each for each in arguments]
        status = getattr(_library, function)(*pointers)
        error = "" if status == _OK else _library.nsf_last_error().decode()
        return _Outcome(status, error, _library.nsf_last_notes().decode())

    def report(self, subject: str = "") -> None:
        for note in self.notes.splitlines():
            warnings.warn(subject + note, Note, stacklevel=_levels_to_user())
        if self.status != _OK:
            raise _ERRORS.get(self.status, RuntimeError)(subject + self.error)


class Handle:
    """An object of the library's, made by a function whose last parameter receives it. It is freed with this."""

    def __init__(self, function: str, *arguments: object) -> None:
        self._as_parameter_ = ctypes.c_void_p()
        self._process = os.getpid()
        outcome = _Outcome.of(function, *arguments, ctypes.byref(self._as_parameter_))
        self.free = weakref.finalize(self, _free, self._as_parameter_, self._process)
        self.free.atexit = False  # a daemon thread may still be using it
        outcome.report()

    @property
    def is_inherited(self) -> bool:
        """Whether it was open in the process that this one was forked from. It is of no use here."""
        return self._process != os.getpid() and self.free.alive


def call(function: str, *arguments: object) -> None:
    """Calls a function. A struct is passed by its address."""
    _Outcome.of(function, *arguments).report()


def fetch(function: str, *arguments: object) -> NDArray[np.float32]:
    """Calls a brief function whose last parameter is a buffer, and gives what it wrote."""
    outcome, (result,) = _fill(function, arguments, 1)
    outcome.report()
    return result


def compute(function: str, *arguments: object, results: int = 1, subject: str = "") -> list[NDArray[np.float32]]:
    """Calls a function whose last parameters are a cancellation and buffers, and gives what it wrote.

    Ctrl-C cancels it. `subject` starts each note and error.
    """
    cancellation = Handle("nsf_cancellation_create")
    outcome, arrays = interruptible(
        lambda: _fill(function, (*arguments, cancellation), results), cancel=lambda: call("nsf_cancel", cancellation)
    )
    outcome.report(subject)
    return arrays


def _fill(function: str, arguments: tuple[object, ...], results: int) -> tuple[_Outcome, list[NDArray[np.float32]]]:
    """The first call only learns the sizes."""
    sizes = [0] * results
    while True:
        arrays = [np.empty(size, np.float32) for size in sizes]
        buffers = [Buffer(array.ctypes.data, array.size) for array in arrays]
        outcome = _Outcome.of(function, *arguments, *buffers)
        sizes = [buffer.count for buffer in buffers]
        if outcome.status != _BUFFER_TOO_SMALL:
            return outcome, [array[:size] for array, size in zip(arrays, sizes)]


def _free(handle: ctypes.c_void_p, process: int) -> None:
    if process == os.getpid():
        _library.nsf_free(handle)


def _levels_to_user() -> int:
    """The stack level, from this function's caller, of the first frame outside the package."""
    level = 1
    while os.path.dirname(sys._getframe(level).f_code.co_filename) == _FOLDER:
        level += 1
    return level
