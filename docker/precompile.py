"""Compiles every kernel while the image is built, for each level that this machine can run."""

import os
import subprocess
import sys

from levels import KERNELS, host_features, supported, variables

WARM_UP = "from dkengine.sampling import warm_up; warm_up()"

if __name__ == "__main__":
    for level in supported(host_features()):
        print(f"Compiling for {level}", flush=True)
        environment = os.environ | variables(level, KERNELS / level)
        # -P leaves the current folder out, so that the installed package is the one compiled.
        subprocess.run([sys.executable, "-P", "-c", WARM_UP], env=environment, check=True)
