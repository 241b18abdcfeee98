"""A worker job's script. dask-jobqueue pastes text into it, so all text is quoted here."""

import re
import shlex
from typing import Any

from distributed import Security
from distributed.comm import get_address_host

from sievelab.core.errors import import_extra

# The node's address on its route to the driver, whatever that interface is called. Sends nothing.
_OWN_ADDRESS = (
    "import socket, sys; "
    "*kind, _, driver = socket.getaddrinfo(sys.argv[1], 1, type=socket.SOCK_DGRAM)[0]; "
    "probe = socket.socket(*kind); probe.connect(driver); print(probe.getsockname()[0])"
)


def job_script(scheduler: str, security: Security | None, options: dict[str, Any]) -> str:
    """The script of every job of a run, from `Slurm.job_options`."""
    files = security.get_tls_config_for_role("worker") if security else {}
    arguments = list(options["worker_extra_args"])
    for key in sorted(files.keys() - {"ciphers"}):
        arguments += [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
    if not options["interface"]:
        driver = shlex.quote(get_address_host(scheduler))
        arguments += [
            "--host",
            f'"$({options["python"]} -S -c {shlex.quote(_OWN_ADDRESS)} {driver})"',
        ]
    job = import_extra("dask_jobqueue.slurm", "slurm").SLURMJob(
        scheduler,
        name=f"{options['job_name']}-$SLURM_JOB_ID",
        **options | {"worker_extra_args": arguments},
    )
    return str(job.job_script())


def scratch_lines(parent: str | None) -> list[str]:
    """Shell lines that give a job its own TMPDIR until it ends. `$NAME` in `parent` is expanded."""
    place = '"${SLURM_TMPDIR:-${TMPDIR:-/tmp}}"'
    if parent is not None:
        parts = re.split(r"\$(\w+|\{\w+\})", parent)  # text and names in turn
        place = "".join(
            f'"${{{part.strip("{}")}:?}}"' if index % 2 else shlex.quote(part)
            for index, part in enumerate(parts)
        )
    return [
        f"sievelab_scratch=$(mktemp -d {place}/sievelab.XXXXXX) || exit",
        "trap 'rm -rf \"$sievelab_scratch\"' EXIT",
        'export TMPDIR="$sievelab_scratch"',
    ]


def directive_text(text: str) -> str:
    """One word to sbatch. The shell reads an #SBATCH line as a comment."""
    if re.fullmatch(r"[\w@%+=:,./-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def directive_words(script: str) -> list[str]:
    """A script's #SBATCH options, as words for the command line."""
    words = []
    for line in script.splitlines():
        if line.startswith("#SBATCH"):
            words += shlex.split(line.removeprefix("#SBATCH"), comments=True)
        elif line.strip() and not line.lstrip().startswith("#"):
            break  # sbatch reads no further either
    return words
