from __future__ import annotations

import gc
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import torch
from scipy.io import wavfile

import nsf


def assert_pitch(vocoder: nsf.Vocoder, audio: np.ndarray, rate: int, expected: np.ndarray | float) -> None:
    _, f0 = vocoder.extract(audio, rate)
    expected = np.broadcast_to(expected, f0.shape)
    voiced = (f0 > 0) & (expected > 0)
    assert np.median(f0[voiced] / expected[voiced]) == pytest.approx(1, abs=0.03)


def test_it_describes_its_model(vocoder: nsf.Vocoder) -> None:
    assert (vocoder.sample_rate, vocoder.hop, vocoder.kind, vocoder.dimensions) == (22050, 256, "mel", 80)
    assert vocoder.look_ahead > 0
    assert nsf.Vocoder("full-band").sample_rate == 44100


def test_it_speaks_a_hop_for_each_frame_at_the_recordings_level(spoken: np.ndarray, speech: np.ndarray) -> None:
    assert (spoken.shape, spoken.dtype) == ((86 * 256,), np.float32)
    assert spoken.std() == pytest.approx(speech.std(), rel=0.2)


@pytest.mark.parametrize("name", ["hifigan", "paper", "spectral-stages"])
def test_it_speaks_with_trained_models_as_their_release_did(root: Path, name: str) -> None:
    folder = root / "tests/Project/Fixtures/54eb32d" / name
    vocoder = nsf.Vocoder(folder / "run")
    arrays = np.load(next(folder.glob("*.npz")))
    made = vocoder(arrays[vocoder.kind], arrays["f0"])
    assert np.abs(made - wavfile.read(folder / "speech.wav")[1]).max() < 1e-5


@pytest.mark.parametrize(
    "form",
    [
        np.transpose,
        np.asfortranarray,
        np.float64,
        np.longdouble,
        np.ndarray.tolist,
        lambda mel: mel.astype(">f4"),
        lambda mel: np.repeat(mel, 2, axis=0)[::2],
        lambda mel: torch.tensor(mel).T,
        lambda mel: torch.tensor(mel, dtype=torch.float64, requires_grad=True),
    ],
)
def test_any_form_gives_the_same_samples(
    vocoder: nsf.Vocoder, mel: np.ndarray, spoken: np.ndarray, form: Callable
) -> None:
    assert np.array_equal(vocoder(form(mel)), spoken)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_it_takes_half_precision(vocoder: nsf.Vocoder, mel: np.ndarray, dtype: torch.dtype) -> None:
    narrow = torch.tensor(mel).to(dtype)
    assert np.array_equal(vocoder(narrow), vocoder(narrow.float().numpy()))


def test_a_batch_axis_is_kept(vocoder: nsf.Vocoder, mel: np.ndarray, f0: np.ndarray) -> None:
    assert np.array_equal(vocoder(mel.T[None], f0=f0[None, None]), vocoder(mel, f0)[None])


def test_padding_may_hold_anything_and_is_silent(vocoder: nsf.Vocoder, mel: np.ndarray, f0: np.ndarray) -> None:
    mels, f0s = torch.tensor(np.stack([mel.T, mel.T])), torch.tensor(np.stack([f0, f0]))
    mels[0, :, 40:], f0s[0, 40:] = np.nan, -1
    made = vocoder(mels, f0s, lengths=torch.tensor([40, 86]))
    assert np.array_equal(made[0], np.pad(vocoder(mel[:40], f0[:40]), (0, 46 * 256)))
    assert np.array_equal(made[1], vocoder(mel, f0))


def test_a_note_is_a_warning_at_the_callers_line(vocoder: nsf.Vocoder, mel: np.ndarray) -> None:
    padded = np.stack([mel, np.pad(mel[:40], ((0, 46), (0, 0)))])
    with pytest.warns(nsf.Note, match="^Utterance 1: from frame 40 on .* padding") as notes:
        made = vocoder(padded)
    assert [note.filename for note in notes] == [__file__]
    assert not made[1, 40 * 256 :].any()


def test_a_square_array_needs_its_time_axis(vocoder: nsf.Vocoder, mel: np.ndarray) -> None:
    with pytest.warns(nsf.Note, match="square"):
        made = vocoder(mel[:80])
    assert np.array_equal(vocoder(mel[:80], time_axis=0), made)
    assert np.array_equal(vocoder(mel[:80].T[None], time_axis=-1)[0], made)


def test_its_options_reach_the_engine(
    vocoder: nsf.Vocoder, mel: np.ndarray, f0: np.ndarray, spoken: np.ndarray
) -> None:
    assert_pitch(vocoder, vocoder(mel, pitch_shift=7), 22050, 1.5 * f0)
    assert_pitch(vocoder, vocoder(mel, f0=np.where(f0 > 0, 150, 0)), 22050, 150)
    assert len(vocoder(mel, speed=2)) == 43 * 256
    assert np.abs(vocoder(mel, seed=2**64 - 1) - spoken).max() > 1e-3
    assert np.array_equal(nsf.Vocoder(mel="hifigan", threads=3)(mel), spoken)


def test_it_extracts_from_any_form_of_audio(
    vocoder: nsf.Vocoder, speech: np.ndarray, mel: np.ndarray, f0: np.ndarray
) -> None:
    assert (mel.shape, f0.shape) == ((86, 80), (86,))
    assert np.array_equal(vocoder.extract(torch.tensor(speech)[None, None].double(), 16000.0)[0], mel)
    with pytest.warns(nsf.Note, match="2 channels"):
        assert np.array_equal(vocoder.extract(np.stack([speech, speech]), 16000)[0], mel)
    with pytest.warns(nsf.Note, match="16-bit|integer"):
        assert np.array_equal(vocoder.extract((speech * 32768).astype(np.int16), 16000)[0], mel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": np.zeros((9, 64))}, r"shape \[9, 64\], but the model takes frames of 80"),
        ({"features": np.zeros((0, 80))}, "at least one frame"),
        ({"features": np.full((9, 80), np.nan)}, "frame 0 holds NaN"),
        ({"features": np.zeros((2, 2, 9, 80))}, "batch axis"),
        ({"features": torch.zeros(9, 80, dtype=torch.complex64)}, "real numbers"),
        ({"features": None}, "real numbers"),
        ({"f0": np.zeros(50)}, "86 frames and f0 has 50"),
        ({"f0": np.zeros(0)}, "86 frames and f0 has 0"),
        ({"f0": np.full(86, -1)}, "F0 of -1 Hz"),
        ({"f0": np.zeros((2, 43))}, "f0 has the shape"),
        ({"lengths": [87]}, "86 frames, so its length cannot be 87"),
        ({"lengths": [-1]}, "length is -1"),
        ({"lengths": [5, 5]}, "2 lengths"),
        ({"time_axis": 1}, "the other axis"),
        ({"time_axis": 2}, "last two axes"),
        ({"pitch_shift": 50}, r"^pitch_shift is 50\. It must be from -36 to 36 semitones\.$"),
        ({"speed": 0}, "speed is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"precision": "half"}, "'exact' or 'fast'"),
    ],
)
def test_bad_input_is_a_value_error(
    vocoder: nsf.Vocoder, mel: np.ndarray, options: dict[str, Any], message: str
) -> None:
    with pytest.raises(ValueError, match=message):
        vocoder(**{"features": mel, **options})


@pytest.mark.parametrize(
    ("audio", "rate", "message"),
    [
        (np.zeros(0), 16000, "no samples"),
        (np.zeros((0, 2)), 16000, "no samples"),
        (np.zeros(10), 16000, "shorter than one frame"),
        (np.full(1000, np.nan), 16000, "NaN"),
        (np.zeros((2, 2, 1000)), 16000, "one recording"),
        (np.zeros(1000), 0, "sample rate is 0"),
        (np.zeros(1000), 16, "16 Hz"),
    ],
)
def test_bad_audio_is_a_value_error(vocoder: nsf.Vocoder, audio: np.ndarray, rate: int, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        vocoder.extract(audio, rate)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, ValueError, "Give a model, or as mel"),
        ({"model": "größe.safetensors"}, FileNotFoundError, "größe.safetensors does not exist"),
        ({"model": __file__}, ValueError, "test_vocoder.py"),
        ({"mel": "hifgan"}, FileNotFoundError, "neither a file nor a log-mel preset"),
        ({"model": "speech", "device": "tpu"}, ValueError, "cpu, cuda or cuda:N"),
        ({"model": "speech", "device": torch.device("cuda:99")}, OSError, "driver"),
        ({"model": "speech", "threads": 10**6}, ValueError, "threads is 1000000"),
    ],
)
def test_a_failure_to_load_names_its_cause(options: dict[str, Any], error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        nsf.Vocoder(**options)


def test_mel_cepstra_need_f0_and_a_bi_lstm_cannot_stream(root: Path) -> None:
    vocoder = nsf.Vocoder(root / "recipes/nsf-slt.safetensors")
    assert (vocoder.kind, vocoder.look_ahead) == ("mgc", None)
    with pytest.raises(ValueError, match="Give f0"):
        vocoder(np.zeros((9, vocoder.dimensions)))
    with pytest.raises(ValueError, match="cannot stream"):
        vocoder.stream()


def test_a_closed_vocoder_says_so(root: Path, tmp_path: Path, mel: np.ndarray, spoken: np.ndarray) -> None:
    with nsf.Vocoder(shutil.copy(root / "recipes/universal.safetensors", tmp_path), mel="hifigan") as vocoder:
        assert np.array_equal(vocoder(mel), spoken)
        stream = vocoder.stream()
    for use in (vocoder, stream.push):
        with pytest.raises(ValueError, match="has been freed"):
            use(mel)


@pytest.mark.parametrize("has_f0", [False, True])
def test_a_stream_gives_the_samples_of_one_call(
    vocoder: nsf.Vocoder, mel: np.ndarray, f0: np.ndarray, has_f0: bool
) -> None:
    stream = nsf.Vocoder(mel="hifigan", threads=1).stream(seed=3)
    gc.collect()  # the stream keeps its vocoder
    pieces = [stream.push(mel[0], f0[0] if has_f0 else None)]
    pieces += [stream.push(mel[at : at + 7].T, f0[at : at + 7] if has_f0 else None) for at in range(1, 86, 7)]
    assert (len(pieces[0]), len(pieces[-2])) == (0, 7 * 256)
    made = np.concatenate([*pieces, stream.finish()])
    assert np.abs(made - vocoder(mel, f0 if has_f0 else None, seed=3)).max() < 1e-5
    with pytest.raises(ValueError, match="finished"):
        stream.push(mel)


def test_a_stream_goes_on_after_a_refusal(vocoder: nsf.Vocoder, mel: np.ndarray, spoken: np.ndarray) -> None:
    stream = vocoder.stream()
    first = stream.push(mel[:40])
    for frames, f0, message in [
        (mel[40:], np.zeros(46), "all of a stream's frames have F0"),
        (mel[40:], np.zeros(45), "46 frames and f0 has 45"),
        (np.stack([mel, mel]), None, "batch of 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            stream.push(frames, f0)
    assert np.abs(np.concatenate([first, stream.push(mel[40:]), stream.finish()]) - spoken).max() < 1e-5


def test_an_edit_changes_pitch(vocoder: nsf.Vocoder, speech: np.ndarray, f0: np.ndarray, tmp_path: Path) -> None:
    higher = nsf.edit(speech, 16000, pitch_shift=7)
    assert higher.shape == speech.shape
    assert_pitch(vocoder, higher, 16000, 1.5 * f0)
    (tmp_path / "flat.csv").write_text("time,f0\n0,150\n1,150\n")
    assert_pitch(vocoder, nsf.edit(speech, 16000, f0=tmp_path / "flat.csv"), 16000, 150)


@pytest.mark.parametrize("speed", [0.1, 0.7, 3])
def test_an_edit_keeps_the_axes_and_what_is_outside_its_ranges(speech: np.ndarray, speed: float) -> None:
    stereo = np.stack([speech, speech / 2])
    edited = nsf.edit(torch.tensor(stereo), 16000, speed=speed, ranges=[(0.5, 0.7)])
    assert edited.shape == (2, pytest.approx(12800 + 3200 / speed, abs=1))
    assert np.array_equal(edited[:, :4000], stereo[:, :4000])
    assert np.array_equal(nsf.edit(stereo.T, 16000, speed=speed, ranges=[(0.5, 0.7)]), edited.T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formant_shift": 13}, "formant_shift is 13"),
        ({"vibrato": 5}, "vibrato is 5"),
        ({"snap": "H:minor"}, "snap: It is 'H:minor'"),
        ({"ranges": (0, 1)}, r"list of \(start, end\)"),
        ({"ranges": [(1, 0)]}, "end after its start"),
        ({"f0": np.zeros(5)}, "a name or a path"),
    ],
)
def test_a_bad_edit_is_a_value_error(speech: np.ndarray, options: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        nsf.edit(speech, 16000, **options)
