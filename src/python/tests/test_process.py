"""Threads, signals, other processes and memory."""

import multiprocessing
import os
import pickle
import resource
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from torch.utils.data import DataLoader, Dataset

import nsf

# Only a hang takes so many seconds.
DEADLINE = 120


class Spoken(Dataset):
    def __init__(self, vocoder: nsf.Vocoder, mel: np.ndarray) -> None:
        self.vocoder, self.mel = vocoder, mel

    def __len__(self) -> int:
        return 4

    def __getitem__(self, seed: int) -> np.ndarray:
        return self.vocoder(self.mel, seed=seed)


def in_fork(work: Callable[[], None]) -> None:
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(DEADLINE)
    code = child.exitcode
    child.kill()
    assert code == 0


def test_a_thread_pool_shares_a_vocoder(vocoder: nsf.Vocoder, mel: np.ndarray) -> None:
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda seed: vocoder(mel, seed=seed), range(8)))
    assert np.array_equal(made, [vocoder(mel, seed=seed) for seed in range(8)])


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_it_works_in_a_data_loaders_workers(mel: np.ndarray, start: str) -> None:
    data = Spoken(nsf.Vocoder(mel="hifigan", threads=2), mel)
    expected = [data[seed] for seed in range(len(data))]
    loader = DataLoader(data, num_workers=2, multiprocessing_context=start, timeout=DEADLINE)
    assert np.array_equal(np.concatenate(list(loader)), expected)


def test_it_survives_forks_of_forks_while_a_thread_is_using_it(
    vocoder: nsf.Vocoder, mel: np.ndarray, spoken: np.ndarray
) -> None:
    def speak(generations: int) -> None:
        assert np.array_equal(vocoder(mel), spoken)
        if generations > 1:
            in_fork(lambda: speak(generations - 1))

    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(vocoder, np.tile(mel, (20, 1)))
        in_fork(lambda: speak(generations=3))
        assert len(busy.result()) == 20 * len(spoken)


def test_a_stream_cannot_cross_a_fork_and_says_so(vocoder: nsf.Vocoder, mel: np.ndarray) -> None:
    stream = vocoder.stream()

    def push() -> None:
        with pytest.raises(ValueError, match="spawn"):
            stream.push(mel)

    in_fork(push)


def test_a_pickle_finds_its_model_from_another_directory(
    root: Path, monkeypatch: pytest.MonkeyPatch, mel: np.ndarray, spoken: np.ndarray
) -> None:
    monkeypatch.chdir(root / "recipes")
    pickled = pickle.dumps(nsf.Vocoder("universal.safetensors", mel="hifigan"))
    monkeypatch.chdir(root)
    assert np.array_equal(pickle.loads(pickled)(mel), spoken)


def test_python_runs_during_a_call_and_ctrl_c_stops_it(
    root: Path, vocoder: nsf.Vocoder, mel: np.ndarray, spoken: np.ndarray
) -> None:
    def interrupt() -> None:
        # Half an hour of speech by the paper's model, which would take far longer than the deadline.
        slow = nsf.Vocoder(root / "recipes/nsf-slt.safetensors", threads=1)
        features = np.zeros((360_000, slow.dimensions), np.float32)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            slow(features, np.zeros(len(features)))

        # This waits for the helper thread, and so shows that the engine has stopped too.
        assert np.array_equal(vocoder(mel), spoken)

    in_fork(interrupt)


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_ten_thousand_calls_leave_memory_flat(vocoder: nsf.Vocoder, mel: np.ndarray) -> None:
    def resident_after(rounds: int) -> int:
        for _ in range(rounds):
            stream = vocoder.stream()
            stream.push(mel[40])
            stream.finish()
            vocoder(mel[40])
            with pytest.raises(ValueError, match="shape"):
                vocoder(mel[:9, :9])
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    # The collector's heap first grows to its working size.
    warm = resident_after(1000)
    assert resident_after(2000) - warm < 2e6
