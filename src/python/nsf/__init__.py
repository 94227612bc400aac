"""A neural source-filter vocoder: log-mels in, speech and song out.

vocoder = nsf.Vocoder(mel="hifigan")
audio = vocoder(mel)  # at vocoder.sample_rate
"""

from ._edit import edit
from ._library import Note
from ._live import LiveVoice
from ._stream import Stream
from ._vocoder import Vocoder

__all__ = ["LiveVoice", "Note", "Stream", "Vocoder", "edit"]
