import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Security

from sievelab.engine.clusters.slurm import Slurm, walltime_seconds
from sievelab.engine.clusters.slurm_jobs import QuotedJob
from sievelab.errors import InputError
from tests.helpers.processes import ROOT, count_done, finished, started, wait_for
from tests.helpers.slurm import ask, single_node_slurm
from tests.helpers.studies import GATED, assert_same_cube, run_here, write_study

NASTY = "a b; touch hacked $(touch hacked) `touch hacked` '\"%j"
ON_LOOPBACK = ["cluster=slurm", "cluster.interface=lo", "cluster.dashboard_port=0"]


def job_script(logs=Path("logs"), security=None, **settings):
    options = Slurm(**settings).job_options("run", logs)
    return QuotedJob("tls://127.0.0.1:1", name="run-0", security=security, **options).job_script()


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(90, 5400), ("2:30", 150), ("1:02:03", 3723), ("2-3", 183600), ("1-0:10", 87000)],
)
def test_wall_times_read_as_slurm_reads_them(text, seconds):
    assert walltime_seconds(text) == seconds


@pytest.mark.parametrize("walltime", ["1", "00:10:00", "2-0"])
def test_workers_leave_before_the_wall_time(walltime):
    words = shlex.split(job_script(walltime=walltime).splitlines()[-1])
    lifetime, stagger = (
        int(words[words.index(k) + 1][:-1]) for k in ("--lifetime", "--lifetime-stagger")
    )
    assert walltime_seconds(walltime) / 2 < lifetime + stagger < walltime_seconds(walltime)


def test_users_text_stays_text_when_the_script_runs(tmp_path):
    python = tmp_path / NASTY
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    keys = Security(tls_ca_file=NASTY, tls_worker_cert=NASTY, tls_worker_key=NASTY)
    script = job_script(Path(NASTY), keys, python=str(python), queue=NASTY, account=NASTY)
    ran = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.stdout.splitlines().count(NASTY) == 3
    assert not (tmp_path / "hacked").exists()


@pytest.mark.parametrize(
    "settings",
    [
        {"queue": "a\ntouch hacked"},
        {"directives": ["--qos=a\nb"]},
        {"walltime": "1:00\nb"},
        {"memory": "lots"},
        {"interface": "lo; b"},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=f"cluster.{next(iter(settings))}"):
        Slurm(**settings)


@pytest.fixture(scope="module")
def slurm():
    if not shutil.which("slurmctld") and not os.environ.get("CI"):
        pytest.skip("Slurm is not installed")
    with single_node_slurm():
        yield


def worker_jobs(*filters):
    rows = ask("squeue", "--noheader", "--format=%i %j", *filters).splitlines()
    return [row.split()[0] for row in rows if "driver" not in row]


@pytest.mark.system
@pytest.mark.xdist_group("slurm")
class TestOnSlurm:
    def test_a_cancelled_job_is_replaced_and_the_cube_is_a_local_runs(self, slurm, tmp_path):
        study = write_study(tmp_path, **GATED)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        settings = [f"study={study}", "cluster.workers=2", f"cluster.log_directory={NASTY}"]
        with subprocess.Popen(
            ["sbatch", "--wait", ROOT / "deploy/driver.sbatch", *settings, *ON_LOOPBACK],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)},
        ) as driver:
            try:
                wait_for(lambda: count_done(tmp_path / "cube.zarr"))
                first = wait_for(lambda: worker_jobs("--states=RUNNING"))
                script = ask("scontrol", "write", "batch_script", first[0], "-")
                ask("scancel", first[0])
                wait_for(lambda: set(worker_jobs("--states=RUNNING")) - set(first))
            finally:
                (tmp_path / "open").touch()
            assert driver.wait(200) == 0, next(tmp_path.glob("*.log")).read_text()
        assert "tls://127.0.0.1" in script and "--tls-key" in script
        assert not worker_jobs()
        assert len(list((tmp_path / NASTY).glob("*.log"))) >= 3
        assert not list((tmp_path / NASTY).glob(".keys*")) and not (tmp_path / "hacked").exists()
        run_here(study, out=tmp_path / "local.zarr")
        assert_same_cube(tmp_path / "cube.zarr", tmp_path / "local.zarr")

    def test_sigterm_releases_the_jobs(self, slurm, tmp_path):
        study = write_study(tmp_path, **GATED)
        settings = [f"study={study}", *ON_LOOPBACK, "cluster.workers=8", "cluster.cores=2"]
        with started("run", *settings, cwd=tmp_path) as run:
            wait_for(lambda: count_done(tmp_path / "cube.zarr"))
            assert worker_jobs("--states=PENDING") and worker_jobs("--states=RUNNING")
            run.terminate()
            assert run.wait(60) == 143
        assert not worker_jobs()

    @pytest.mark.parametrize(
        ("settings", "words"),
        [
            (["cluster.queue=nowhere"], "Invalid partition name"),
            (["cluster.walltime=9-0"], "PartitionTimeLimit"),
            (["cluster.directives=['--hold']", "cluster.wait=7"], "JobHeldUser"),
            (["cluster.python=/no/python"], "/no/python: No such file"),
        ],
    )
    def test_no_workers_gives_slurms_own_words(self, slurm, tmp_path, settings, words):
        study = f"study={write_study(tmp_path)}"
        code, _, err = finished(
            "run", study, *ON_LOOPBACK, "cluster.workers=1", *settings, cwd=tmp_path
        )
        assert code in (1, 2) and words in err and "Traceback" not in err
        assert not worker_jobs()
