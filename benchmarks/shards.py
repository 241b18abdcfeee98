"""What the writer gains by assembling shards itself: the same write through Zarr, for comparison.

    python -m benchmarks.shards

One cell's coefficients (4 methods, 100 replicates, 16,384 variables) join a shard that holds nine
such cells. Memory is the peak that Python and NumPy allocate for that write.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from sievelab.cube.chunking import SHARD_WIDTH
from sievelab.cube.journal.packing import PackedRow
from sievelab.cube.layout import ArraySpec
from sievelab.cube.location import Location
from sievelab.cube.writing.shards import Shard
from sievelab.cube.writing.store import make_array

SPEC = ArraySpec(("cell", "method", "replicate", "variable"), "float64", {}, along="variable")
SHAPE, CHUNKS = (10, 4, 100, SHARD_WIDTH), (1, 4, 100, 512)


def cost(write: Callable[[], None]) -> tuple[float, float]:
    """CPU seconds, and then in a second call the peak in MB."""
    start = time.process_time()
    write()
    seconds = time.process_time() - start
    tracemalloc.start()
    write()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def compare(label: str, values: np.ndarray, folder: str) -> None:
    location = Location.of(f"{folder}/cube.zarr")
    array = make_array(location, "coefficient", SPEC, SHAPE, CHUNKS, SHAPE)
    shard = Shard(location, array, SPEC, (0, 0, 0, 0))
    rows = [PackedRow.of(row, SPEC.dtype) for row in values.reshape(-1, SHARD_WIDTH)]
    index = np.array(list(np.ndindex(SHAPE[:-1])))
    shard.put(index[:-400], rows * 9, is_stored=False)
    own = cost(lambda: shard.put(index[-400:], rows, is_stored=True))
    peer = cost(lambda: array.__setitem__(9, values))
    print(
        f"{label}: {own[0]:.2f} s and {own[1]:.0f} MB; through Zarr {peer[0]:.2f} s and "
        f"{peer[1]:.0f} MB, which is {peer[0] / own[0]:.1f} and {peer[1] / own[1]:.1f} times that"
    )


def main() -> None:
    rng = np.random.default_rng(0)
    dense = rng.normal(size=SHAPE[1:])
    for label, values in (("sparse", dense * (rng.random(dense.shape) < 0.002)), ("dense", dense)):
        with tempfile.TemporaryDirectory() as folder:
            compare(label, values, folder)


if __name__ == "__main__":
    main()
