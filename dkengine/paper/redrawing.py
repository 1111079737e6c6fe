"""Draws the figures, and writes them with their tables and captions."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import matplotlib.style

from dkengine.errors import InputError
from dkengine.paper import error_figures, profiles
from dkengine.paper.figure_style import SETTINGS, Drawing
from dkengine.paper.sweeps import exact_sweeps, sampled
from dkengine.sampling import check_seed
from dkengine.studies.sampling_plan import MAX_PATHS
from dkengine.validation.values import shown, whole_number

PATHS = 20_000  # for each Monte Carlo point, by default
NAMES = (
    "figure-1-cusp",
    "figure-2-narrow-well",
    "figure-3-wide-well",
    "figure-4-error-against-h",
    "figure-5-error-against-n",
    "figure-6-against-linearised",
)
CAPTIONS = "captions.md"
FILES = (*(f"{name}.{kind}" for name in NAMES for kind in ("pdf", "png", "csv")), CAPTIONS)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        where = str(error.filename) if Path(error.filename or "").name in FILES else str(folder)
        raise InputError(
            "folder",
            f"cannot write to {shown(where)}: {str(cause).lower()}; choose another folder",
        ) from None


def _check_writable(folder: Path) -> None:
    """Without changing any file that is there."""
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    for name in FILES:
        if (folder / name).exists():
            (folder / name).open("ab").close()


def _write(folder: Path, name: str, drawing: Drawing) -> None:
    figure = drawing.figure
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # laid out once, for both files
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    figure.savefig(folder / f"{name}.png")
    with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        for n, part in enumerate(drawing.table):
            rows = part.to_dataframe().reset_index()
            columns = [*sorted(part.coords, key=str), *part.data_vars]
            rows[columns].to_csv(file, header=n == 0, index=False, float_format="%.10g")


def redraw(
    folder: str | PathLike[str],
    paths: int | None = None,
    seed: int = 1,
    progress: Callable[[int, int], object] | None = None,
) -> list[Path]:
    """Write each figure as PDF, PNG and CSV, and their captions, and return the files.

    `paths` is for each Monte Carlo point; 0 leaves the exact curves alone. `progress` is called
    with the paths done and their total. Earlier figures in the folder are replaced.
    """
    paths = PATHS if paths is None else whole_number(paths, "paths", 0, MAX_PATHS)
    seed, folder = check_seed(seed), Path(folder).expanduser()
    with _writing(folder):
        _check_writable(folder)
    sweeps = exact_sweeps()
    if paths:
        sweeps = sampled(sweeps, paths, seed, progress or (lambda done, total: None))
    with matplotlib.style.context(["default", SETTINGS]):
        drawings = [
            profiles.cusp(seed),
            profiles.narrow_well(seed),
            profiles.wide_well(seed),
            error_figures.against_h(*sweeps[:2]),
            error_figures.against_n(sweeps[2]),
            error_figures.against_linearised(*sweeps[3:]),
        ]
        captions = ["# Captions", f"The seed is {seed}."]
        with _writing(folder):
            for n, (name, drawing) in enumerate(zip(NAMES, drawings, strict=True), 1):
                _write(folder, name, drawing)
                captions += [f"![Figure {n}]({name}.png)", f"**Figure {n}.** {drawing.caption}"]
            (folder / CAPTIONS).write_text("\n\n".join(captions) + "\n", encoding="utf-8")
    return [folder / name for name in FILES]
