import numpy as np
import pytest

import nsf


def answer(samples: np.ndarray, blocks: int = 1, pitch_shift: float = 0) -> np.ndarray:
    voice = nsf.LiveVoice(16000)
    voice.set(pitch_shift=pitch_shift)
    padded = np.concatenate([samples, np.zeros(voice.latency, np.float32)])
    return np.concatenate([voice(block) for block in np.array_split(padded, blocks)])[voice.latency :]


def test_blocks_of_any_size_give_the_same_voice_at_the_same_level(speech: np.ndarray) -> None:
    whole = answer(speech)
    assert np.array_equal(whole, answer(speech, blocks=97))
    assert np.std(whole) == pytest.approx(np.std(speech), rel=0.2)


def test_the_pitch_moves(vocoder: nsf.Vocoder, speech: np.ndarray, f0: np.ndarray) -> None:
    _, raised = vocoder.extract(answer(speech, pitch_shift=7), 16000)
    voiced = (f0 > 0) & (raised > 0)
    assert np.median(raised[voiced] / f0[voiced]) == pytest.approx(2 ** (7 / 12), rel=0.02)


def test_a_column_stays_a_column_and_is_left_alone(speech: np.ndarray) -> None:
    column = speech[:, None].copy()
    assert nsf.LiveVoice(16000)(column).shape == column.shape
    assert np.array_equal(column[:, 0], speech)


def test_mistakes_are_named() -> None:
    voice = nsf.LiveVoice(48000)
    assert voice.latency == 2400
    with pytest.raises(ValueError, match="not 8000"):
        nsf.LiveVoice(8000)
    with pytest.raises(ValueError, match="formant_shift is 13"):
        voice.set(formant_shift=13)
    with pytest.raises(ValueError, match="one channel"):
        voice(np.zeros((100, 2)))
    with pytest.raises(ValueError, match="full scale"):
        voice(np.zeros(100, np.int16))
