from __future__ import annotations

import ctypes

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _library


class Stream:
    """One utterance, made as its frames arrive. It gives the samples that one call with them all would.

    `Vocoder.stream` makes one. Either all of its frames have F0 or none do.
    """

    def __init__(self, vocoder: _library.Handle, seed: int) -> None:
        self._vocoder = vocoder  # freeing it would end the stream
        self._handle = _library.Handle("nsf_stream_open", vocoder, ctypes.c_uint64(_convert.seed(seed)))

    def push(
        self, frames: ArrayLike, f0: ArrayLike | None = None, *, time_axis: int | None = None
    ) -> NDArray[np.float32]:
        """Takes the next frames, as a vocoder does, and gives the samples that are now complete; perhaps none."""
        batch = _convert.utterances(_convert.floats(frames, "frames"), f0, None, time_axis)
        if len(batch) != 1:
            raise ValueError(f"This is a batch of {len(batch)}, and a stream is one utterance. Open one for each.")
        return _library.fetch("nsf_stream_push", self._handle, batch[0])

    def finish(self) -> NDArray[np.float32]:
        """Ends the utterance, and gives the samples that were held back."""
        return _library.fetch("nsf_stream_finish", self._handle)
