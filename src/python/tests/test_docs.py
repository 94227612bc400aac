import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_a_pages_examples_run_in_turn_and_make_sound(
    root: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch, speech: np.ndarray, mel: np.ndarray, page: str
) -> None:
    monkeypatch.chdir(tmp_path)
    wavfile.write("speech.wav", 16000, speech)
    np.save("mels.npy", mel.T)
    examples = re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)
    assert examples
    names: dict[str, object] = {}
    for example in examples:
        names.pop("audio", None)
        exec(example, names)
        assert np.std(names["audio"]) > 0.01, example
