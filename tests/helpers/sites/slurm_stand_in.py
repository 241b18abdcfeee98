"""Slurm's commands and the clock in memory, so that hours of a run take milliseconds."""

from dataclasses import dataclass

from sievelab.engine.clusters import slurm_commands, slurm_jobs, slurm_ledger
from sievelab.engine.clusters.slurm_commands import SlurmError


@dataclass
class Row:
    number: int
    cluster: str
    name: str
    script: str
    state: str
    reason: str
    partitions: str = "work"


def last_value(words, option, default=""):
    values = [word.removeprefix(option) for word in words if word.startswith(option)]
    return values[-1] if values else default


class StandIn:
    """A site, and one run's pool on it.

    A test may replace `sbatch`, `squeue` or `scancel`, as a site's wrapper does.
    """

    def __init__(self, folder, monkeypatch):
        self.folder, self.now, self.rows, self.calls = folder, 0.0, [], []
        self.new_state, self.new_reason, self.workers = "PENDING", "Priority", 0
        monkeypatch.setattr(slurm_commands, "call", self.call)
        for module in (slurm_jobs, slurm_ledger):
            monkeypatch.setattr(module, "time", self)
        for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS", "SLURM_JOB_ID"):
            monkeypatch.delenv(name, raising=False)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def start(self, *directives, most_jobs=3):
        script = self.folder / "sievelab-run.sbatch"
        lines = ["--job-name=sievelab-run", *directives]
        script.write_text("".join(f"#SBATCH {line}\n" for line in lines))
        ledger = slurm_ledger.JobLedger("sievelab-run", script)
        self.pool = slurm_jobs.JobPool(ledger, 1, most_jobs, 3600, lambda: self.workers)
        self.pool.remaining = 1000
        return self.pool

    def run(self, seconds, makes_progress=False):
        """Take the steps of the pool's thread."""
        for _ in range(seconds):
            self.pool.has_workers = self.workers > 0
            self.pool.remaining += makes_progress  # any change counts
            self.pool.step()
            self.sleep(1)

    def times_of(self, program):
        return [when for when, command in self.calls if command[0] == program]

    def alive(self):
        return [row for row in self.rows if row.state in ("PENDING", "RUNNING")]

    def add_job(self, name, state="RUNNING"):
        """Another job of the same user."""
        self.rows.append(Row(900 + len(self.rows), "", name, "other.sh", state, "None"))

    def fail(self, program, words, times=10**9, takes_effect=False):
        """Make a command fail so many times."""
        real, failures = getattr(self, program), iter(range(times))

        def wrapper(arguments):
            if next(failures, None) is None:
                return real(arguments)
            if takes_effect:
                real(arguments)
            raise SlurmError(words)

        setattr(self, program, wrapper)

    def call(self, command, give_up):
        self.calls.append((self.now, command))
        return getattr(self, command[0])(command[1:]), ""

    def sbatch(self, words):
        cluster, name = last_value(words, "--clusters="), last_value(words, "--job-name=")
        number = 1 + sum(row.cluster == cluster for row in self.rows)
        self.rows.append(Row(number, cluster, name, words[-1], self.new_state, self.new_reason))
        return f"{number};{cluster}\n" if cluster else f"{number}\n"

    def squeue(self, words):
        lines = ["ARRAY_JOB_ID\tSTATE\tSTART_TIME\tPARTITION\tREASON\tNAME\tCOMMAND"]
        for row in self._on_cluster(words):
            fields = [row.number, row.state, "N/A", row.partitions, row.reason, row.name]
            lines.append("\t".join(map(str, [*fields, row.script])))
        return "\n".join(lines)

    def scancel(self, words):
        for row in self._on_cluster(words):
            if str(row.number) in words or f"--name={row.name}" in words:
                row.state = "CANCELLED"
        return ""

    def _on_cluster(self, words):
        return [row for row in self.rows if row.cluster == last_value(words, "--clusters=")]
