"""What a new process pays for its first fit: `python -m benchmarks.first_fit`."""

import os
import statistics
import subprocess
import sys
import tempfile

CHILD = """
import sys, time
import numpy as np
from sievelab import PenalizedGLM
from sievelab.designs.blocks import Independent

family = sys.argv[1]
sample = Independent(n=250, p=500, s=10, snr=1, family=family).draw(np.random.default_rng(0))
for _ in range(2):
    start = time.perf_counter()
    PenalizedGLM(family, l1_ratio=0.5, random_state=0).fit(sample.X, sample.y)
    print(time.perf_counter() - start)
"""


def extra_seconds(family: str, cache: str) -> float:
    """How much longer the first fit takes than the second."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    output = subprocess.check_output([sys.executable, "-c", CHILD, family], env=environment)
    first, second = map(float, output.split())
    return first - second


def main() -> int:
    with tempfile.TemporaryDirectory() as cache:
        print("| kernel cache | family | seconds more |\n|---|---|--:|")
        print(f"| empty | binomial | {extra_seconds('binomial', cache):.1f} |")
        extras = []
        for family in ("gaussian", "binomial", "poisson", "cox"):
            extras.append(statistics.median(extra_seconds(family, cache) for _ in range(3)))
            print(f"| warm | {family} | {extras[-1]:.2f} |")
    return 0 if max(extras) < 1 else 1


if __name__ == "__main__":
    raise SystemExit(main())
