from __future__ import annotations

import os
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _library, _structs
from ._stream import Stream

_PRECISIONS = ("exact", "fast")
_KINDS: tuple[Literal["mel", "mgc"], ...] = ("mel", "mgc")

# The model, the convention, the device and the threads.
_Source = tuple["str | None", "str | None", str, int]


class Vocoder:
    """A trained model, which turns features into audio.

    Any thread may call it. It can be pickled, and then loads its model again, as it does in a forked process.

    Args:
        model: A file, a training run's folder, "universal", "speech" or "full-band".
        mel: The log-mels' convention: a preset such as "hifigan", or a toolkit's config.json or YAML. Alone, it
            implies "universal".
        device: "cpu", "cuda" or "cuda:N".
        threads: Of the CPU, or 0 for one on each core. It never changes a result.
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | None = None,
        *,
        mel: str | os.PathLike[str] | None = None,
        device: str = "cpu",
        threads: int = 0,
    ) -> None:
        self.__setstate__((_anchored(model), _anchored(mel), device, threads))

    @property
    def sample_rate(self) -> int:
        """That of the audio that it makes, in Hz."""
        return int(self._description.sample_rate)

    @property
    def hop(self) -> int:
        """The samples of a frame."""
        return int(self._description.hop)

    @property
    def kind(self) -> Literal["mel", "mgc"]:
        """Whether it takes log-mels or mel-cepstra."""
        return _KINDS[int(self._description.kind)]

    @property
    def dimensions(self) -> int:
        """The features of a frame: for log-mels, the bands."""
        return int(self._description.dimensions)

    @property
    def look_ahead(self) -> int | None:
        """The frames by which a stream with F0 lags, or None if the model cannot stream."""
        frames = int(self._description.look_ahead)
        return frames if frames >= 0 else None

    def __call__(
        self,
        features: ArrayLike,
        f0: ArrayLike | None = None,
        *,
        lengths: ArrayLike | None = None,
        time_axis: int | None = None,
        pitch_shift: float = 0,
        speed: float = 1,
        seed: int = 0,
        precision: Literal["exact", "fast"] = "exact",
    ) -> NDArray[np.float32]:
        """Makes a hop of samples for each frame, divided by the speed.

        Args:
            features: [frames, bands] or [bands, frames], with or without a batch axis before them.
            f0: In Hz for each frame, and 0 where unvoiced. Log-mels need none.
            lengths: For a padded batch, the frames of each utterance.
            time_axis: The axis of frames. Only an array with as many frames as bands needs it.
            pitch_shift: In semitones, from -36 to 36.
            speed: From 0.1 to 10.
            seed: Chooses the noise. The same seed gives the same samples.
            precision: "fast" lets products use narrower numbers.

        Returns:
            [samples], or for a batch [batch, samples] with zeros after each utterance's end.
        """
        if precision not in _PRECISIONS:
            raise ValueError(f"precision is {precision!r}, but must be 'exact' or 'fast'.")
        options = _structs.SynthesisOptions(
            pitch_shift=pitch_shift, speed=speed, seed=_convert.seed(seed), precision=_PRECISIONS.index(precision)
        )
        spectral = _convert.floats(features, "features")
        batch = _convert.utterances(spectral, f0, lengths, time_axis)
        made = []
        for index, utterance in enumerate(batch):
            subject = f"Utterance {index}: " if len(batch) > 1 else ""
            made += _library.compute("nsf_vocoder_synthesize", self._handle, utterance, options, subject=subject)
        if spectral.ndim < 3:
            return made[0]
        padded = np.zeros((len(made), max(map(len, made), default=0)), np.float32)
        for row, samples in zip(padded, made):
            row[: len(samples)] = samples
        return padded

    def extract(self, audio: ArrayLike, rate: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Analyses one recording, of any rate, into the features that this model takes.

        Returns:
            The features, [frames, dimensions], and F0 in Hz, [frames].
        """
        recording, _ = _convert.audio(_convert.floats(audio, "audio"), rate)
        spectral, f0 = _library.compute("nsf_vocoder_extract", self._handle, recording, results=2)
        return spectral.reshape(len(f0), -1), f0

    def stream(self, *, seed: int = 0) -> Stream:
        """Starts an utterance whose frames arrive a few at a time."""
        return Stream(self._handle, seed)

    def close(self) -> None:
        """Frees the model's memory now, and not when the vocoder is collected."""
        self._loaded.free()

    def __enter__(self) -> Vocoder:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return "nsf.Vocoder({!r}, mel={!r}, device={!r}, threads={!r})".format(*self._source)

    def __getstate__(self) -> _Source:
        return self._source

    def __setstate__(self, source: _Source) -> None:
        model, mel, device, threads = self._source = source
        self._loaded = _library.Handle(
            "nsf_vocoder_load", _convert.text(model), _convert.text(mel), _convert.device(device, threads)
        )

    @property
    def _handle(self) -> _library.Handle:
        if self._loaded.is_inherited:
            self.__setstate__(self._source)
        return self._loaded

    @cached_property
    def _description(self) -> _structs.Description:
        description = _structs.Description()
        _library.call("nsf_vocoder_describe", self._handle, description)
        return description


def _anchored(name: str | os.PathLike[str] | None) -> str | None:
    """A file's absolute path, so that it is found again from another directory; or else the name as it is."""
    if name is None:
        return None
    path = os.fspath(name)
    # A folder of recordings may well be named "speech".
    is_path = os.path.isfile(path) or os.path.isfile(os.path.join(path, "model.safetensors"))
    return os.path.abspath(path) if is_path else path
