"""These tests are of the installed wheel. `dotnet test --filter NativeLibraryTests` builds it and runs them."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

import nsf


@pytest.fixture(scope="session")
def root() -> Path:
    return Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def speech(root: Path) -> np.ndarray:
    """A second at 16 kHz."""
    rate, samples = wavfile.read(root / "recipes/sample-speech/austen-0880.wav")
    assert rate == 16000
    return samples[8000:24000].astype(np.float32) / 32768


@pytest.fixture(scope="session")
def vocoder() -> nsf.Vocoder:
    return nsf.Vocoder(mel="hifigan", threads=1)


@pytest.fixture(scope="session")
def features(vocoder: nsf.Vocoder, speech: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return vocoder.extract(speech, 16000)


@pytest.fixture(scope="session")
def mel(features: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """[86, 80]"""
    return features[0]


@pytest.fixture(scope="session")
def f0(features: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return features[1]


@pytest.fixture(scope="session")
def spoken(vocoder: nsf.Vocoder, mel: np.ndarray) -> np.ndarray:
    """It is finite, so that nothing can match it by being NaN."""
    samples = vocoder(mel)
    assert np.isfinite(samples).all()
    return samples
