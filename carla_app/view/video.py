"""Pictures into a video file, through the FFmpeg that imageio-ffmpeg ships.

OpenCV's wheels cannot encode H.264, which browsers and slide programs expect.
"""

from __future__ import annotations

import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.errors import BadInput, unknown
from carla_app.sim import outputs
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.view.screen import Screen

FRAMES_A_STEP = 2

_H264 = "-c:v libx264 -preset veryfast -crf 20"
_ENCODERS = {
    ".mp4": f"{_H264} -movflags +faststart",
    ".mov": f"{_H264} -movflags +faststart",
    ".mkv": _H264,
    ".avi": _H264,
    ".webm": "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -crf 30 -b:v 0",
}
# Players want even sides and 4:2:0 colour, and shift the colours unless they are told the matrix.
_PICTURE = (
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709 -pix_fmt yuv420p "
    "-colorspace bt709"
)


class Video:
    """Plays in real time. A failure ends the video but not the run; `notes` then says so."""

    def __init__(self, path: Path, size: tuple[int, int]) -> None:
        self.notes: list[str] = []
        self._path = path
        self._frames = 0
        if path.suffix.lower() not in _ENCODERS:
            raise unknown("video extension", path.suffix, _ENCODERS)
        command = [
            _ffmpeg(),
            *f"-v error -y -f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]}".split(),
            *f"-r {FRAMES_A_STEP / STEP:g} -i - {_PICTURE}".split(),
            *_ENCODERS[path.suffix.lower()].split(),
            f"file:{path.absolute()}",
        ]
        outputs.create(path, "video").close()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)
        # In a group of its own FFmpeg does not hear Ctrl-C, so it can finish the file.
        flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # Windows only
        self._encoder = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
            creationflags=flags,
        )

    def add(self, screen: Screen) -> None:
        """Add the frames that lead up to the screen's step."""
        pipe = self._encoder.stdin
        if pipe is None or pipe.closed:
            return
        try:
            for frame in range(1, FRAMES_A_STEP + 1):
                pipe.write(screen.draw(share=frame / FRAMES_A_STEP).pixels.data)
                self._frames += 1
        except OSError:
            self.close()

    def close(self) -> None:
        if self._log.closed:
            return
        with suppress(OSError):  # FFmpeg's own account of a failure is the better one
            self._encoder.communicate()
        with self._log:
            if self._encoder.wait() and self._frames:
                self._log.seek(0)
                lines = self._log.read().decode(errors="replace").splitlines()
                cause = lines[-1].rpartition(": ")[2] if lines else "FFmpeg stopped"
                self.notes.append(f"The video {self._path} is incomplete ({cause}).")
        if not self._frames:
            self._path.unlink(missing_ok=True)


def _ffmpeg() -> str:
    import imageio_ffmpeg

    try:
        return imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise BadInput("--video needs FFmpeg. Install it and put it on the PATH.") from error
