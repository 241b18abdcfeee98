"""Many workers and a slow file system: how busy the workers stay, and what a signal loses.

    python -m benchmarks.store_latency [busy] [sigterm] [sigkill] [--against 442ff87]

Each run has a new cube and a new cluster. The method sleeps, and logs when it did. It needs Linux,
and exits with 1 if a figure of this checkout misses its limit.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

import sievelab
from benchmarks.start import ROOT, checked_out
from benchmarks.store_figures import Figure, file_sizes, print_table

# The first row of X names a fit, both in the log and, as its coefficients, in the cube.
METHOD = """
import time

def sleep(X, y, seconds, log):
    start = time.time()
    time.sleep(seconds)
    with open(log, "a") as file:
        file.write(f"{X[0].astype('float32').tobytes().hex()} {start} {time.time()}\\n")
    return {"coef": X[0].copy()}
"""
DONE = 1
SECONDS_OF_PATIENCE = 900


@dataclass(frozen=True)
class LoggedFit:
    name: str
    start: float
    end: float


@dataclass(frozen=True)
class Run:
    """A driver that has been started, and the folder with its cube and logs."""

    driver: subprocess.Popen[bytes]
    folder: Path
    start: float

    def fits(self) -> list[LoggedFit]:
        """The fits that have finished so far."""
        *lines, _unfinished = (self.folder / "fits.log").read_text().split("\n")
        return [
            LoggedFit(name, float(start), float(end)) for name, start, end in map(str.split, lines)
        ]

    def unsaved(self) -> list[LoggedFit]:
        """The finished fits that a reader of the cube does not find."""
        cube = sievelab.open_cube(self.folder / "cube.zarr")
        saved = set()
        if (is_done := cube["status"].values == DONE).any():
            rows = cube["coefficient"].transpose(*cube["status"].dims, ...).values[is_done]
            saved = {row.astype(np.float32).tobytes().hex() for row in rows}
        return [fit for fit in self.fits() if fit.name not in saved]

    def wait(self, expected: int) -> float:
        """The time at which the driver exits, which it must do with this code."""
        code, end = self.driver.wait(SECONDS_OF_PATIENCE), time.time()
        if code != expected:
            said = (self.folder / "driver.log").read_text()[-3000:]
            raise SystemExit(f"The run exited with {code}, not {expected}:\n{said}")
        if (self.folder / "delays").stat().st_size < len(file_sizes(self.folder / "cube.zarr")):
            raise SystemExit("The cube has files whose writing was not delayed.")
        return end

    def send(self, number: int, seconds: float) -> float:
        """Send a signal so long after the first fit has ended. Returns the time of sending."""
        deadline = time.time() + SECONDS_OF_PATIENCE
        while not self.fits() and self.driver.poll() is None and time.time() < deadline:
            time.sleep(0.1)
        try:
            self.driver.wait(seconds)
        except subprocess.TimeoutExpired:
            self.driver.send_signal(number)
            return time.time()
        self.wait(0)
        raise SystemExit("The run ended before the signal. Raise --replicates.")


def write_study(folder: Path, args: argparse.Namespace) -> Path:
    log = folder / "fits.log"
    log.touch()
    method = {"_target_": "sleeper.sleep", "seconds": args.sleep, "log": str(log)}
    snr = list(range(1, args.cells + 1))
    grid = {"design": "ind", "n": 10, "p": 10, "s": 2, "snr": snr, "method": "sleep"}
    study = {"report": False, "replicates": args.replicates, "grid": grid}
    (folder / "sleeper.py").write_text(METHOD)
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"methods": {"sleep": method}}))
    return folder / "study.yaml"


def script_command(source: Path, script: str, *arguments: object) -> list[str]:
    """A script from this folder, which imports sievelab from `source`."""
    variables = [f"PYTHONPATH={source}", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"]
    words = [sys.executable, "-P", Path(__file__).with_name(script), *arguments]
    return ["env", *variables, *map(str, words)]


@contextmanager
def cluster(source: Path, workers: int, folder: Path) -> Iterator[str]:
    """The address of a scheduler whose workers have all joined."""
    command, log = script_command(source, "store_cluster.py", workers, folder), folder / "dask.log"
    pipe = subprocess.PIPE
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True) as process,
    ):
        if not (address := process.stdout and process.stdout.readline().strip()):
            raise SystemExit(f"The cluster did not start:\n{log.read_text()[-3000:]}")
        yield address


@contextmanager
def started(source: Path, args: argparse.Namespace) -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        cube, study = folder / "cube.zarr", write_study(folder, args)
        with (
            cluster(source, args.workers, folder) as address,
            (folder / "driver.log").open("w") as log,
        ):
            command = script_command(
                source, "store_slow_driver.py", cube, args.latency, folder / "delays"
            )
            command += ["run", f"study={study}", f"out={cube}"]
            command += ["cluster=existing", f"cluster.address={address}"]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as driver:
                try:
                    yield Run(driver, folder, time.time())
                finally:
                    driver.kill()


def busy(source: Path, args: argparse.Namespace) -> Iterator[Figure]:
    with started(source, args) as run:
        end = run.wait(0)
        fits = {fit.name: fit for fit in run.fits()}.values()  # a fit made twice is of use once
        first, last = min(fit.start for fit in fits), max(fit.end for fit in fits)
        share = sum(fit.end - fit.start for fit in fits) / (args.workers * (last - first))
        yield Figure("% of the time from first fit to last that workers are busy", 100 * share, 90)
        yield Figure("seconds before the first fit", first - run.start)
        yield Figure("seconds from the first fit to the last", last - first)
        yield Figure("seconds after the last fit", end - last)
        yield Figure("files written", (run.folder / "delays").stat().st_size)
        yield Figure("fits that the finished cube lacks", len(run.unsaved()), most=0)


def sigterm(source: Path, args: argparse.Namespace) -> Iterator[Figure]:
    with started(source, args) as run:
        sent = run.send(signal.SIGTERM, args.signal_after)
        yield Figure("seconds from SIGTERM to exit", run.wait(128 + signal.SIGTERM) - sent, most=10)
        due = {fit.name for fit in run.fits() if fit.end <= sent - 2}
        lost = due & {fit.name for fit in run.unsaved()}
        yield Figure(f"fits not saved, of {len(due):,} finished 2 s before it", len(lost), most=0)


def sigkill(source: Path, args: argparse.Namespace) -> Iterator[Figure]:
    # The loss depends on when the last save was, so the kills fall at different moments.
    for seconds in args.signal_after + 1.7 * np.arange(args.kills):
        with started(source, args) as run:
            sent = run.send(signal.SIGKILL, seconds)
            run.wait(-signal.SIGKILL)
            age = max([0, *(sent - fit.end for fit in run.unsaved())])
            yield Figure(
                f"SIGKILL after {seconds:.1f} s: age in seconds of the oldest lost fit",
                age,
                most=10,
            )


PARTS = {"busy": busy, "sigterm": sigterm, "sigkill": sigkill}


def measure(label: str, source: Path, args: argparse.Namespace) -> bool:
    title = (
        f"{label}: {1000 * args.latency:g} ms a file, {args.workers} workers that sleep "
        f"{args.sleep:g} s, {args.cells} cells, {args.replicates} replicates"
    )
    names = args.parts or PARTS
    return print_table(title, (figure for name in names for figure in PARTS[name](source, args)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all three")
    parser.add_argument("--against", metavar="COMMIT", help="measure this too, for comparison")
    parser.add_argument("--workers", type=int, default=100)
    parser.add_argument("--cells", type=int, default=300)
    parser.add_argument("--replicates", type=int, default=15)
    parser.add_argument("--sleep", type=float, default=2, help="seconds a replicate")
    parser.add_argument("--latency", type=float, default=0.05, help="seconds a file")
    parser.add_argument("--signal-after", type=float, default=25, help="seconds from the first fit")
    parser.add_argument("--kills", type=int, default=3)
    args = parser.parse_args()
    if not set(args.parts) <= set(PARTS):
        parser.error(f"The parts are {', '.join(PARTS)}.")
    all_met = measure("This checkout", ROOT, args)
    if args.against:
        with checked_out(args.against) as earlier:
            measure(args.against, earlier, args)
    raise SystemExit(0 if all_met else 1)


if __name__ == "__main__":
    main()
