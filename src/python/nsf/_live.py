from __future__ import annotations

import ctypes
import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _library, _structs


class LiveVoice:
    """A voice that is changed as it is heard: mono samples in, and as many out, within 50 ms.

    Args:
        rate: From 16,000 to 48,000 Hz.
        model: One trained from the recipe `live`; without it, the bundled one.
        seed: Chooses the noise.
        device: As `Vocoder` takes it.

    Attributes:
        latency: Output sample n + this answers input sample n.
    """

    def __init__(
        self, rate: int, *, model: str | os.PathLike[str] | None = None, seed: int = 0, device: str = "cpu"
    ) -> None:
        self._handle = _library.Handle(
            "nsf_live_create",
            ctypes.c_int64(_convert.whole(rate, "rate")),
            _convert.text(model),
            ctypes.c_uint64(_convert.seed(seed)),
            _convert.device(device, threads=1),
        )
        latency = ctypes.c_int64()
        _library.call("nsf_live_latency", self._handle, ctypes.byref(latency))
        self.latency: int = latency.value

    def set(self, *, pitch_shift: float = 0, formant_shift: float = 0, snap: str | None = None) -> None:
        """Glides to these, which are as `edit` takes them. One that is left out is undone. Any thread may call it."""
        options = _structs.LiveOptions(pitch_shift=pitch_shift, formant_shift=formant_shift, snap=_convert.text(snap))
        _library.call("nsf_live_set", self._handle, options)

    def __call__(self, samples: ArrayLike) -> NDArray[np.float32]:
        """Takes any number of samples, as floats with full scale at 1, and gives as many in the same shape."""
        if isinstance(samples, np.ndarray) and samples.dtype.kind in "iu":
            raise ValueError(f"samples holds {samples.dtype}. Give floats with full scale at 1.")
        block = _convert.floats(samples, "samples").copy()
        if np.squeeze(block).ndim > 1:
            raise ValueError(f"samples has the shape {list(block.shape)}. Give one channel.")
        address = ctypes.c_void_p(block.ctypes.data)
        _library.call("nsf_live_process", self._handle, address, address, ctypes.c_size_t(block.size))
        return block
