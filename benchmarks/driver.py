"""What the driver costs: its throughput with a method that does nothing, and its memory.

    python -m benchmarks.driver [--replicates 10000 100000]

The peer is bare `client.map` of the same tasks on the same cluster, with nothing stored.
"""

import argparse
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import sievelab
from sievelab.api import prepare
from sievelab.cube.layout import Layout
from sievelab.engine.clusters.local import Local
from sievelab.engine.worker import PlanOnWorker, compute_replicate

STUDY = """
report: false
grid: {design: ind, n: 10, p: 10, s: 1, snr: 4, method: nothing}
methods: {nothing: {_target_: idle.nothing}}
"""


def write_study(folder: Path) -> Path:
    (folder / "idle.py").write_text("def nothing(X, y):\n    return []\n")
    (folder / "idle.yaml").write_text(STUDY)
    return folder / "idle.yaml"


def throughput(study: Path, replicates: int) -> None:
    """Replicates a second, bare and through sievelab, after a warm-up of the workers."""
    with Local(workers=2, dashboard_port=0).connect() as connection:
        client = connection.client
        sievelab.run(study, ["replicates=200", f"out={study.parent}/warm.zarr"], client)
        client.register_plugin(PlanOnWorker("bare", prepare(study)))
        orders = [pickle.dumps(("bare", 0, r, [0], False)) for r in range(replicates)]
        start = time.perf_counter()
        futures = client.map(compute_replicate, orders, pure=False)
        client.gather(futures)
        bare = replicates / (time.perf_counter() - start)
        del futures
        while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            time.sleep(0.1)
        start, cpu = time.perf_counter(), time.process_time()
        sievelab.run(study, [f"replicates={replicates}", f"out={study.parent}/timed.zarr"], client)
        ours = replicates / (time.perf_counter() - start)
        cost = (time.process_time() - cpu) / replicates
    print(f"bare client.map: {bare:.0f} a second; sievelab: {ours:.0f}; ratio {ours / bare:.2f}")
    print(f"driver and scheduler: {1000 * cost:.2f} ms of CPU a replicate")


def peak_memory(study: Path, replicates: int) -> float:
    """The peak resident memory of the driver's process, which holds the scheduler too, in MB."""
    settings = [f"replicates={replicates}", f"out={study.parent}/{replicates}.zarr"]
    command = [sys.executable, "-m", "sievelab", "run", f"study={study}", "cluster.workers=2"]
    peak = 0
    with subprocess.Popen([*command, *settings], stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            peak = max(peak, psutil.Process(run.pid).memory_info().rss)
            time.sleep(0.1)
    if run.returncode:
        raise SystemExit("The run failed.")
    return peak / 1e6


def most_files(study: str) -> int:
    """The files of a study's cube if every chunk is stored."""
    plan = prepare(study)
    layout = Layout.of_plan(plan)
    count = 1 + 2 * len(layout.sizes)
    for spec in layout.arrays().values():
        chunks = 1
        for size, extent in zip(
            layout.shape(spec), layout.chunks(spec, plan.axes_within_task), strict=True
        ):
            chunks *= -(-size // extent)
        count += 1 + chunks
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, nargs="+", default=[10_000, 100_000])
    counts = parser.parse_args().replicates
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder))
        throughput(study, counts[0])
        peaks = [peak_memory(study, count) for count in counts]
    for count, peak in zip(counts, peaks, strict=True):
        print(f"driver memory at {count:,} replicates: {peak:.0f} MB ({peak / peaks[0] - 1:+.0%})")
    print(f"two_stage_grid needs at most {most_files('two_stage_grid'):,} files")


if __name__ == "__main__":
    main()
