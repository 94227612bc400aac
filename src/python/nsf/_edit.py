from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _library, _structs


def edit(
    audio: ArrayLike,
    rate: int,
    *,
    pitch_shift: float = 0,
    formant_shift: float = 0,
    speed: float = 1,
    f0: str | os.PathLike[str] | None = None,
    snap: str | None = None,
    vibrato: float = 1,
    ranges: Sequence[tuple[float, float]] = (),
    seed: int = 0,
    device: str = "cpu",
    threads: int = 0,
) -> NDArray[np.float32]:
    """Changes the pitch, formants and timing of a voice, and keeps the rest of its recording.

    Args:
        audio: [samples], [samples, channels] or [channels, samples].
        rate: In Hz.
        pitch_shift: In semitones, from -36 to 36.
        formant_shift: In semitones, from -12 to 12.
        speed: From 0.1 to 10.
        f0: A file with the pitch to follow: F0, a Praat PitchTier, or a MIDI melody.
        snap: The scale to move each note to, such as "A:minor" or "chromatic".
        vibrato: The factor on its depth, from 0 to 4.
        ranges: The start and end, in seconds, of each span to change; or none for the whole.
        seed: Chooses the noise.
        device: As `Vocoder` takes it.
        threads: As `Vocoder` takes it.

    Returns:
        Audio with the input's rate, axes and scale.
    """
    samples = _convert.floats(audio, "audio")
    recording, time_axis = _convert.audio(samples, rate)
    spans = np.ascontiguousarray(ranges, np.float64)
    if spans.size and spans.shape[1:] != (2,):
        raise ValueError(f"ranges is {ranges!r}. Give a list of (start, end) in seconds.")
    options = _structs.EditOptions(
        pitch_shift=pitch_shift,
        formant_shift=formant_shift,
        speed=speed,
        vibrato=vibrato,
        snap=_convert.text(snap),
        f0_path=_convert.text(f0),
        ranges=spans,
        range_count=spans.size // 2,
        seed=_convert.seed(seed),
    )
    editor = _library.Handle("nsf_editor_create", _convert.device(device, threads))
    (edited,) = _library.compute("nsf_editor_edit", editor, recording, options)
    other_axes = np.delete(samples.shape, time_axis)
    return np.moveaxis(edited.reshape(-1, *other_axes), 0, time_axis)
