"""Writes the result files in this folder. Run it with release 0.1.0 installed."""

from pathlib import Path

import dkengine as dk

# The test function of each file. Release 0.1.0 read the second as cos(x·e^(−x²)), and the third
# as cos(x), with 1//2 as zero.
FUNCTIONS = {
    "plain": r"\cos x + \frac{1}{2}\sin(2x)",
    "misread": r"\cos x\, e^{-x^2}",
    "refused": "cos(x) + (1//2)*cos(2x)",
}

if __name__ == "__main__":
    for name, function in FUNCTIONS.items():
        experiment = dk.Experiment("2 + sin(x)", 400, 16, [(function, 0.1)], dt=0.01)
        raw = name != "misread"
        file = Path(__file__).with_name(f"{name}.nc")
        dk.run(experiment, 40, seed=7, out=file, overwrite=True, observations=raw, snapshots=+raw)
