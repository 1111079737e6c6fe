"""The processors that the image's kernels are compiled for.

Numba keys its cache on the processor's name and features, so kernels compiled for the building
machine would be compiled again on any other. These levels name whole families instead.
"""

from collections.abc import Mapping
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

KERNELS = Path(__file__).parent / "kernels"  # with a folder for each level
# The best first, each with the features that it needs, as LLVM names them.
LEVELS = {
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave cx16 popcnt sahf sse4.2",
    "generic": "",  # SSE2 on x86-64, and NEON on 64-bit ARM
}


def host_features() -> Mapping[str, bool]:
    try:
        return get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some systems
        return {}


def supported(features: Mapping[str, bool]) -> list[str]:
    return [level for level, needed in LEVELS.items() if all(map(features.get, needed.split()))]


def variables(level: str, cache: Path) -> dict[str, str]:
    """The environment in which Numba compiles for this level and for nothing more."""
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(cache)}
