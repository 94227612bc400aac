"""Turns what people have into what nsf.h takes. The library checks the values."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _structs


def text(value: str | os.PathLike[str] | None) -> bytes | None:
    if value is None:
        return None
    if not isinstance(value, (str, os.PathLike)) or "\0" in os.fspath(value):
        raise ValueError(f"{value!r} was given where a name or a path is needed.")
    return os.fsencode(value)


def whole(value: float, name: str, bits: int = 63) -> int:
    """ctypes would wrap a number that does not fit, without a word."""
    if not 0 <= value < 2**bits or value != int(value):
        raise ValueError(f"{name} is {value}. It must be a whole number from 0 to 2**{bits} - 1.")
    return int(value)


def seed(value: int) -> int:
    return whole(value, "seed", bits=64)


def device(name: str, threads: int) -> _structs.Device:
    # A torch.device spells itself as its name.
    return _structs.Device(name=text(str(name)), threads=whole(threads, "threads"))


def floats(values: ArrayLike, name: str) -> NDArray[np.float32]:
    """An array, a list, or a PyTorch tensor of any real type, on any device, with or without a gradient."""
    tensor: Any = values
    if hasattr(tensor, "detach"):
        # NumPy has no bfloat16.
        values = (tensor.float() if tensor.is_floating_point() else tensor).detach().cpu().numpy()
    array = np.asarray(values)
    if not np.can_cast(array.dtype, np.float32, "same_kind"):
        raise ValueError(f"{name} holds {array.dtype}. Give an array or a tensor of real numbers.")
    return array.astype(np.float32, copy=False)


def audio(samples: NDArray[np.float32], rate: int) -> tuple[_structs.Audio, int]:
    """Audio, and its time axis: the longest. One other may be of channels, and the rest must be of 1."""
    if samples.ndim == 0 or np.squeeze(samples).ndim > 2:
        raise ValueError(f"audio has the shape {list(samples.shape)}. Give one recording's samples and channels.")
    time_axis = int(np.argmax(samples.shape) if samples.size else np.argmin(samples.shape))
    by_time = np.ascontiguousarray(np.moveaxis(samples, time_axis, 0))
    channels = math.prod(by_time.shape[1:])
    struct = _structs.Audio(samples=by_time, length=len(by_time), channels=channels, sample_rate=whole(rate, "rate"))
    return struct, time_axis


def utterances(
    spectral: NDArray[np.float32], f0: ArrayLike | None, lengths: ArrayLike | None, time_axis: int | None
) -> list[_structs.Features]:
    """Each utterance of a batch; or the only one, of a matrix or a lone frame."""
    if not 1 <= spectral.ndim <= 3:
        raise ValueError(
            f"The features have the shape {list(spectral.shape)}. Give frames and bands, after any batch axis."
        )
    batch = spectral.reshape((1,) * (3 - spectral.ndim) + spectral.shape)
    axis = -1 if time_axis is None or spectral.ndim == 1 else _matrix_axis(time_axis, spectral.ndim)
    return [
        _structs.Features(
            spectral=np.ascontiguousarray(matrix),
            rows=matrix.shape[0],
            columns=matrix.shape[1],
            time_axis=axis,
            f0=track,
            f0_count=0 if track is None else track.size,
            length=length,
        )
        for matrix, track, length in zip(batch, _tracks(f0, len(batch)), _lengths(lengths, len(batch)))
    ]


def _matrix_axis(time_axis: int, ndim: int) -> int:
    """Which of the last two axes it is."""
    from_end = time_axis - ndim if time_axis >= 0 else time_axis
    if from_end not in (-2, -1):
        raise ValueError(f"time_axis is {time_axis}. It must be one of the last two axes: -2 or -1.")
    return from_end + 2


def _tracks(f0: ArrayLike | None, count: int) -> list[NDArray[np.float32] | None]:
    """Each utterance's F0. Axes of 1 are ignored."""
    if f0 is None:
        return [None] * count
    array = floats(f0, "f0")
    tracks = [array] if count == 1 else list(np.atleast_2d(array))
    if len(tracks) != count or any(np.squeeze(track).ndim > 1 for track in tracks):
        raise ValueError(f"f0 has the shape {list(array.shape)}. Give a value for each frame of each utterance.")
    return [np.ravel(track) for track in tracks]


def _lengths(lengths: ArrayLike | None, count: int) -> list[int]:
    if lengths is None:
        return [-1] * count
    array = floats(lengths, "lengths").ravel()
    if array.size != count:
        raise ValueError(f"There are {array.size} lengths for {count} utterances. Give one for each.")
    return [whole(length, "A length") for length in array.tolist()]
