"""Digests of source code, which tell whether two copies of it compute the same numbers."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
SUFFIXES = (".py", ".lark")
# The parts of the package that sampling never imports. Any other part counts, a new one too.
PRESENTATION = frozenset(
    {"app", "cli", "live_dashboard", "paper", "plots", "server", "state", "studies"}
)


def digest_files(files: Iterable[Path], root: Path) -> str:
    """SHA-256 of the files' names below `root` and their text, whatever the line ends."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for file in files):
        text = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(b"%b %d\n%b" % (name.encode(), len(text), text))
    return digest.hexdigest()


def source_files(folder: Path) -> list[Path]:
    """The source below `folder`, without the hidden files that editors and notebooks leave."""
    return [
        file
        for file in folder.rglob("*")
        if file.suffix in SUFFIXES
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    ]


def engine_digest(package: Path = PACKAGE) -> str:
    """The digest of the files that decide the sampled numbers."""
    files = [
        file
        for file in source_files(package)
        if file.relative_to(package).parts[0].removesuffix(".py") not in PRESENTATION
    ]
    return digest_files(files, package)


# Taken when the kernels are imported, since the files may change under a running process.
ENGINE_DIGEST = engine_digest()
