"""Draws a GIF in a process of its own, for a server.

HoloViews' options and Matplotlib's settings are global and have no locks, and drawing holds the
interpreter's lock for seconds. So a server never draws a movie itself, and never loads Matplotlib.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Generator
from pathlib import Path

from dkengine.plots.movie_frames import Clip, encode_gif
from dkengine.resources.source_digest import PACKAGE

CLIP, GIF, LOG = "clip.pickle", "movie.gif", "log.txt"


def gif_in_process(clip: Clip) -> Generator[None, None, bytes]:
    """Yields after each frame, and returns the GIF. Closing the generator ends the process."""
    search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(PACKAGE.parent)]))
    with tempfile.TemporaryDirectory(prefix="dkengine-") as name:
        folder = Path(name)
        (folder / CLIP).write_bytes(pickle.dumps(clip))
        with (
            (folder / LOG).open("wb") as log,
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, name],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"PYTHONPATH": search},
            ) as process,
        ):
            try:
                for _ in process.stdout or ():
                    yield
                process.wait()
            finally:
                process.kill()
        if process.returncode:
            cause = (folder / LOG).read_text(errors="replace")[-2000:]
            raise RuntimeError(f"drawing the movie ended with status {process.returncode}\n{cause}")
        return (folder / GIF).read_bytes()


if __name__ == "__main__":
    own = Path(sys.argv[1])
    gif = encode_gif(pickle.loads((own / CLIP).read_bytes()), lambda: print(flush=True))
    (own / GIF).write_bytes(gif)
