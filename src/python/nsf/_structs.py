"""The structs of nsf.h."""

from __future__ import annotations

from ctypes import Structure, c_char_p, c_double, c_int64, c_size_t, c_uint64, c_void_p, sizeof
from typing import Any, ClassVar

import numpy as np


class Buffer(Structure):
    _fields_ = (("values", c_void_p), ("capacity", c_size_t), ("count", c_size_t))


class Sized(Structure):
    """A struct that starts with its size. A pointer is given as a contiguous array, which the struct keeps alive."""

    _fields_: ClassVar[Any] = (("size", c_size_t),)

    def __init__(self, **fields: object) -> None:
        super().__init__(sizeof(self))
        self._given = fields
        for name, value in fields.items():
            setattr(self, name, value.ctypes.data if isinstance(value, np.ndarray) else value)


class Device(Sized):
    _fields_ = (("name", c_char_p), ("threads", c_int64))


class Audio(Sized):
    _fields_ = (("samples", c_void_p), ("length", c_size_t), ("channels", c_int64), ("sample_rate", c_int64))


class Description(Sized):
    _fields_ = (
        ("sample_rate", c_int64),
        ("hop", c_int64),
        ("kind", c_int64),
        ("dimensions", c_int64),
        ("look_ahead", c_int64),
    )


class Features(Sized):
    _fields_ = (
        ("spectral", c_void_p),
        ("rows", c_size_t),
        ("columns", c_size_t),
        ("time_axis", c_int64),
        ("f0", c_void_p),
        ("f0_count", c_size_t),
        ("length", c_int64),
    )


class SynthesisOptions(Sized):
    _fields_ = (("pitch_shift", c_double), ("speed", c_double), ("seed", c_uint64), ("precision", c_int64))


class EditOptions(Sized):
    _fields_ = (
        ("pitch_shift", c_double),
        ("formant_shift", c_double),
        ("speed", c_double),
        ("vibrato", c_double),
        ("snap", c_char_p),
        ("f0_path", c_char_p),
        ("ranges", c_void_p),
        ("range_count", c_size_t),
        ("seed", c_uint64),
    )


class LiveOptions(Sized):
    _fields_ = (("pitch_shift", c_double), ("formant_shift", c_double), ("snap", c_char_p))
