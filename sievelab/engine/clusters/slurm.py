"""Workers as Slurm jobs, through dask-jobqueue. The scheduler runs in the driver."""

import logging
import re
import shlex
import shutil
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
import psutil
from dask.utils import parse_bytes
from distributed import Client, Security

from sievelab.core.errors import InputError, import_extra, unknown_name
from sievelab.core.levels import as_list
from sievelab.core.schema import Count, Flag, Port, Positive, check_fields
from sievelab.engine.clusters import slurm_lifetime
from sievelab.engine.clusters.base import DASK_SETTINGS, LOOPBACK, Connection
from sievelab.engine.clusters.slurm_jobs import JobPool
from sievelab.engine.clusters.slurm_ledger import JobLedger
from sievelab.engine.clusters.slurm_reasons import WITHOUT_SBATCH_ON_NODES, drivers_job
from sievelab.engine.clusters.slurm_script import (
    directive_text,
    directive_words,
    job_script,
    scratch_lines,
)

_LONGEST_MARGIN = 300
_LINK_TO_LOOPBACK = {"distributed.dashboard.link": f"{{scheme}}://{LOOPBACK}:{{port}}/status"}
_ONE_LINE = (
    "queue",
    "account",
    "directives",
    "python",
    "log_directory",
    "worker_interface",
    "scratch",
)
_WALLTIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")


@dataclass(frozen=True)
class Slurm:
    """The settings of conf/cluster/slurm.yaml."""

    workers: Count = 16
    cores: Count = 1
    memory: str | None = "2GB"
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    tls: Flag = True
    directives: list[str] = field(default_factory=list)
    prologue: list[str] = field(default_factory=list)
    python: str | None = None
    log_directory: str = "results/slurm"
    wait: Positive = 3600
    dashboard_port: Port = 8787
    worker_interface: str | None = None
    scratch: str | None = None

    def __post_init__(self) -> None:
        check_fields(self, "cluster.")
        walltime_seconds(self.walltime)
        if self.memory is not None and not _is_amount(str(self.memory)):
            raise InputError(
                f"cluster.memory needs an amount such as 4GB, or null, not {self.memory!r}."
            )
        if self.interface is not None and self.interface not in psutil.net_if_addrs():
            raise unknown_name("cluster.interface", self.interface, psutil.net_if_addrs())
        for key in _ONE_LINE:
            if not all(str(text).isprintable() for text in as_list(getattr(self, key))):
                raise InputError(f"cluster.{key} must be one line of text, with no line break.")
        _check_directives(as_list(self.directives))

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        import_extra("dask_jobqueue", "slurm")
        from dask_jobqueue import SLURMCluster

        _require_commands()
        name = f"sievelab-{uuid.uuid4().hex[:8]}"
        with ExitStack() as stack:
            stack.enter_context(dask.config.set(DASK_SETTINGS | _LINK_TO_LOOPBACK))
            logs = self._log_folder()
            security = _write_keys(stack, logs) if self.tls else None
            options = self.job_options(name, logs)
            dashboard = f"{LOOPBACK}:{self.dashboard_port}"
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Port .* is already in use")
                cluster = SLURMCluster(
                    name=name,
                    security=security,
                    silence_logs=logging.CRITICAL,
                    scheduler_options={"interface": self.interface, "dashboard_address": dashboard},
                    **options,
                )
            stack.enter_context(cluster)
            script = logs / f"{name}.sbatch"
            script.write_text(job_script(cluster.scheduler_address, security, options))
            pool = JobPool(
                JobLedger(name, script),
                cores=self.cores,
                most_jobs=-(-self.workers // self.cores),
                walltime=walltime_seconds(self.walltime),
                count_workers=lambda: len(cluster.scheduler.workers),
            )
            stack.callback(pool.close)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            yield Connection(
                client,
                self.wait,
                pool.explain,
                pool.adapt,
                may_differ=False,
                is_queued=pool.is_queued,
                count_queued=lambda running: pool.count_pending() * self.cores,
            )

    def job_options(self, name: str, logs: Path) -> dict[str, Any]:
        """dask-jobqueue's arguments. It pastes them into a script, so text is quoted here."""
        seconds = walltime_seconds(self.walltime)
        margin = min(seconds // 5, _LONGEST_MARGIN)
        log_file = f"{str(logs).replace('%', '%%')}/{name}-%j.log"
        return {
            "job_name": name,
            "cores": self.cores,
            "processes": self.cores,
            # dask-jobqueue insists on an amount, even if no line is to give it.
            "memory": self.memory or "1GB",
            "job_directives_skip": None if self.memory else ["--mem="],
            "walltime": str(self.walltime),
            "queue": self.queue and directive_text(",".join(map(str, as_list(self.queue)))),
            "account": self.account and directive_text(str(self.account)),
            "interface": self.worker_interface and shlex.quote(str(self.worker_interface)),
            "python": shlex.quote(self.python or sys.executable),
            "local_directory": '"$TMPDIR"',
            "job_script_prologue": [
                slurm_lifetime.NOTE_START,
                *map(str, as_list(self.prologue)),
                *scratch_lines(self.scratch and str(self.scratch)),
            ],
            "job_extra_directives": [
                f"--output={directive_text(log_file)}",
                "--no-requeue",  # a new job replaces a lost one sooner than Slurm would
                *as_list(self.directives),
            ],
            "worker_extra_args": [
                # Workers that leave by themselves hand back their tasks and count as no loss.
                *("--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 4}s"),
                *("--preload", slurm_lifetime.__name__),
                *("--memory-limit", "0"),  # Slurm's limit ends a worker; Dask's would only pause it
                *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
            ],
        }

    def _log_folder(self) -> Path:
        folder = Path(str(self.log_directory)).expanduser().resolve()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make cluster.log_directory {folder}: {error.strerror}."
            ) from error
        return folder


def walltime_seconds(walltime: object) -> int:
    """Read Slurm's forms of a time: M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    seconds = 0
    if match := _WALLTIME.fullmatch(str(walltime)):
        days, *parts = match.groups()
        units = (3600, 60, 1) if days or parts[2] else (60, 1, 0)
        seconds = 86400 * int(days or 0) + sum(
            u * int(x or 0) for u, x in zip(units, parts, strict=True)
        )
    if not seconds:
        raise InputError(f"cluster.walltime needs a time such as 02:00:00, not {walltime!r}.")
    return seconds


def _is_amount(text: str) -> bool:
    is_well_formed = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?[KMGT]i?B?", text, re.IGNORECASE)
    return bool(is_well_formed and parse_bytes(text))


def _check_directives(directives: list[Any]) -> None:
    try:
        words = directive_words("\n".join(f"#SBATCH {line}" for line in directives))
    except ValueError as error:
        raise InputError(f"cluster.directives cannot be read: {error}. Mend its quotes.") from None
    if words and not words[0].startswith("-"):
        raise InputError(f"cluster.directives needs options such as --qos=long, not {words[0]!r}.")


def _require_commands() -> None:
    for command in ("sbatch", "squeue", "scancel"):
        if shutil.which(command):
            continue
        if drivers_job():
            raise InputError(
                f"There is no {command} on this compute node. {WITHOUT_SBATCH_ON_NODES}"
            )
        raise InputError(f"There is no {command} here. Run on a login node, or use cluster=local.")


def _write_keys(stack: ExitStack, parent: Path) -> Security:
    """Keys for this run alone, in a folder that only their owner can open."""
    import_extra("cryptography", "slurm")
    folder = Path(stack.enter_context(TemporaryDirectory(prefix=".keys-", dir=parent)))
    temporary: Any = Security.temporary()
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    certificate.write_text(temporary.tls_worker_cert)
    key.write_text(temporary.tls_worker_key)
    files = {"tls_ca_file": str(certificate)}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": str(certificate), f"tls_{role}_key": str(key)}
    return Security(require_encryption=True, **files)
