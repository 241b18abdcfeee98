"""What the driver costs: its throughput with a method that does nothing, and its memory.

    python -m benchmarks.driver [--against 68d9153]

A rate is of the replicates that a longer run has beyond a shorter one, so start-up drops out.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.start import RELEASE, ROOT, checked_out, run_command

STUDY = """
report: false
grid: {design: ind, n: 10, p: 10, s: 1, snr: 4, method: nothing}
methods: {nothing: {_target_: idle.nothing}}
"""


def write_study(folder: Path) -> Path:
    (folder / "idle.py").write_text("def nothing(X, y):\n    return []\n")
    (folder / "idle.yaml").write_text(STUDY)
    return folder / "idle.yaml"


def run(source: Path, replicates: int, *settings: str) -> tuple[float, float, float]:
    """The wall seconds, and the CPU seconds and peak MB of the driver with its scheduler."""
    with tempfile.TemporaryDirectory() as folder:
        study = f"study={write_study(Path(folder))}"
        settings += (f"replicates={replicates}", f"out={folder}/cube.zarr", "cluster.workers=2")
        command, start = run_command(source, study, *settings), time.perf_counter()
        cpu, peak = 0.0, 0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    driver = psutil.Process(process.pid)
                    cpu, peak = sum(driver.cpu_times()[:2]), max(peak, driver.memory_info().rss)
                time.sleep(0.1)
    if process.returncode:
        raise SystemExit("The run failed.")
    return time.perf_counter() - start, cpu, peak / 1e6


def rate(label: str, source: Path, counts: tuple[int, int], *settings: str) -> float:
    short, long = (run(source, count, *settings) for count in counts)
    more = counts[1] - counts[0]
    print(
        f"{label}: {more / (long[0] - short[0]):,.0f} replicates a second; "
        f"{1000 * (long[1] - short[1]) / more:.3f} ms of the driver's CPU each; its memory "
        f"{short[2]:.0f} MB at {counts[0]:,} and {long[2]:.0f} MB at {counts[1]:,}",
        flush=True,
    )
    return more / (long[0] - short[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE)
    args = parser.parse_args()
    with checked_out(args.against) as earlier:
        then = rate(args.against, earlier, (1000, 15_000))
    rate("one a task", ROOT, (1000, 15_000), "replicates_per_task=1")
    now = rate("by default, in batches", ROOT, (20_000, 100_000))
    print(f"batches against {args.against}: ratio {now / then:.1f}")


if __name__ == "__main__":
    main()
