"""Runs on a real Slurm of two nodes, with the driver on a third host."""

import re
import shutil
import time

import pytest

from tests.helpers.manual import steps
from tests.helpers.processes import ROOT, wait_for
from tests.helpers.sites.hosts import PATH, inner
from tests.helpers.sites.in_r import assert_same_as_a_run_here, write_study_in_r
from tests.helpers.sites.slurm import ADDRESSES, slurm_site
from tests.helpers.sites.study import GatedStudy, fetched_on, live_state

pytestmark = [pytest.mark.clusters, pytest.mark.xdist_group("slurm")]

NASTY = "a b; touch hacked $(touch hacked) `touch hacked` '\"%j"
SETTINGS = ["cluster.interface=login0", "cluster.workers=2"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with slurm_site(tmp_path_factory.mktemp("slurm", numbered=False)) as site:
        yield site


@pytest.fixture
def study(site, tmp_path):
    yield GatedStudy(tmp_path)
    for log in tmp_path.rglob("*.log"):
        print(log, log.read_text(), sep="\n")
    site.head.run("scancel", "--me")
    site.wait_until_idle()


def start_driver(site, study, *settings, **variables):
    words = ["-m", "sievelab", "run", f"study={study.file}", "cluster=slurm", *SETTINGS, *settings]
    log = study.folder / "driver.log"
    return site.head.start("python", *words, log=log, cwd=study.folder, **variables)


def said(study):
    return "".join(path.read_text() for path in study.folder.glob("*driver*.log"))


def assert_ends_as_a_local_run(site, study, driver):
    study.let_finish()
    assert driver.wait(200) == 0
    assert "Traceback" not in said(study) and not site.jobs("--states=PENDING,RUNNING")
    study.assert_same_as_a_local_run()


def occupy(site, *options):
    return site.head.run("sbatch", "--parsable", "--time=30", *options, "--wrap=sleep 1800")


def wrap(study, command, lines):
    """A PATH with a site's wrapper of `command`, in which $real is the real one."""
    folder = study.folder / "bin"
    folder.mkdir(exist_ok=True)
    real = shutil.which(command, path=PATH)
    (folder / command).write_text(f"#!/bin/bash\nreal={real}\n{lines}\n")
    (folder / command).chmod(0o755)
    return f"{folder}:{PATH}"


def test_a_clean_run_over_tls_with_scratch_on_each_nodes_disk(site, study):
    driver = start_driver(site, study, f"cluster.log_directory={NASTY}", TMPDIR=str(study.folder))
    study.wait_for_hosts(2)
    study.wait_for_progress()
    scratch = study.hosts()
    assert set(scratch) == {"node1", "node2"}
    for node, folder in scratch.items():
        assert folder.startswith(f"{site.scratch}/")
        assert "dask-scratch-space" in site.hosts[node].run("ls", folder)
        listening = site.hosts[node].run("ss", "--listening", "--tcp", "--numeric", "--processes")
        bound = set(re.findall(r"(\S+):\d+ .*python", listening))
        assert bound == {"127.0.0.1", ADDRESSES[node]}
    link = re.search(r"this study: (http://127.0.0.1:\S+)\)", said(study))[1]
    assert "Bokeh" in fetched_on(site.head, link)
    wait_for(lambda: live_state(site.head, link)["workers"]["running"] == 2)
    state = live_state(site.head, link)
    assert state["fits"]["done"] > 0 and state["results"]["cells"]["at"][0][-1] == "gated"
    assert_ends_as_a_local_run(site, study, driver)
    logs = "".join(path.read_text() for path in (study.folder / NASTY).glob("*.log"))
    assert set(re.findall(r"(\w+)://(10\.77\.0\.\d)", logs)) == {
        ("tls", f"10.77.0.{host}") for host in (1, 2, 3)
    }
    assert "Warning" not in logs
    assert not list(study.folder.rglob(".keys*")) and not list(study.folder.rglob("hacked"))
    site.wait_until_idle()
    assert [site.hosts[node].run("ls", site.scratch) for node in scratch] == ["", ""]


def test_a_study_in_simdesigns_form(site, study):
    study.file, cube = write_study_in_r(study.folder), study.folder / "in_r.zarr"
    assert start_driver(site, study, f"out={cube}").wait(200) == 0
    assert_same_as_a_run_here(study.file, cube)


def test_the_guide_to_a_first_sweep(site, study):
    (study.folder / "deploy").symlink_to(ROOT / "deploy")
    lines = list(steps(ROOT / "docs/first-slurm-sweep.md", study.folder))
    for line in lines[lines.index('pip install ".[slurm]"') + 1 :]:
        if "study=" in line:
            line += " replicates=2 cluster.queue=work" if "sbatch" in line else " replicates=2"
        printed = site.head.run("bash", "-c", line, cwd=study.folder, SBATCH_PARTITION="drivers")
        if line.startswith("sbatch"):
            wait_for(lambda: not site.head.run("squeue", "--noheader"), 200, pause=1)
        elif line.startswith("sievelab status"):
            assert "sweep: finished" in printed
    assert said(study).startswith("To see the dashboard: ssh")


def test_the_job_of_a_lost_node_is_replaced(site, study):
    driver = start_driver(site, study)
    study.wait_for_hosts(2)
    site.plug("node2", "down")  # it says no goodbye, to Slurm or to the driver
    try:
        wait_for(lambda: site.jobs("--states=RUNNING", fields="%N") == ["node1"] * 2, 200, pause=1)
        assert_ends_as_a_local_run(site, study, driver)
    finally:
        site.plug("node2", "up")
        site.head.attempt("scontrol", "update", "NodeName=node2", "State=RESUME")


def test_a_submit_limit_is_respected_and_a_cancelled_job_is_replaced(site, study):
    others = [occupy(site, "--qos=two_jobs", "--mem=10") for _ in range(2)]
    settings = ["cluster.workers=50", "cluster.directives=['--qos=two_jobs']", "cluster.wait=60"]
    driver = start_driver(site, study, *settings)
    wait_for(lambda: "QOSMaxSubmitJobPerUserLimit" in said(study))
    site.head.run("scancel", *others)
    study.wait_for_hosts(2)
    first = site.jobs()
    site.head.run("scancel", first[0])
    wait_for(lambda: set(site.jobs("--states=RUNNING")) - set(first), pause=1)
    assert_ends_as_a_local_run(site, study, driver)
    assert said(study).count("takes no more jobs") == 1


def test_a_wait_in_the_queue_outlasts_cluster_wait(site, study):
    wait = 25  # what a started job may need to bring its workers
    other = occupy(site, "--nodes=2", "--exclusive")
    driver = start_driver(site, study, f"cluster.wait={wait}")
    wait_for(site.jobs)
    wait_for(lambda: re.search(r"PENDING \(Resources\).* Expected start: \d{4}-", said(study)))
    workers = live_state(site.head, re.search(r"this study: (\S+)\)", said(study))[1])["workers"]
    assert (workers["running"], workers["queued"]) == (0, 2)
    assert "PENDING (Resources)" in workers["reason"]
    time.sleep(5)  # the notice comes after `wait` seconds
    assert driver.poll() is None
    site.head.run("scancel", other)
    assert_ends_as_a_local_run(site, study, driver)


def test_the_driver_requeues_itself_at_its_time_limit_and_resumes(site, study):
    words = [ROOT / "deploy/driver.sbatch", f"study={study.file}", *SETTINGS, "recompute=all"]
    submit = ["sbatch", "--wait", "--partition=drivers", *words]
    driver = site.head.start(*submit, cwd=study.folder)
    study.wait_for_progress()
    show = ["squeue", "--noheader", "--partition=drivers", "--format=%i %T"]
    job = site.head.run(*show).split()[0]
    site.head.run("scontrol", "update", f"JobId={job}", "TimeLimit=2")
    wait_for(lambda: site.head.run(*show) == f"{job} PENDING", pause=1)
    unfinished = study.count_unfinished()
    assert unfinished < 600 and not site.jobs()
    # Slurm would hold a requeued job back for two minutes. At once, its node would refuse it.
    site.head.run("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now+10")
    assert_ends_as_a_local_run(site, study, driver)
    assert re.findall(r"Computing (\d+)", said(study)) == ["600", str(unfinished)]


def test_a_cancelled_driver_releases_its_jobs_and_is_not_requeued(site, study):
    settings = [f"study={study.file}", *SETTINGS, "cluster.workers=8", "cluster.cores=2"]
    submit = ["sbatch", "--parsable", "--partition=drivers", ROOT / "deploy/driver.sbatch"]
    job = site.head.run(*submit, *settings, cwd=study.folder)
    study.wait_for_hosts(1)
    assert site.jobs("--states=PENDING") and site.jobs("--states=RUNNING")
    site.head.run("scancel", job)
    wait_for(lambda: not site.head.run("squeue", "--noheader"), pause=1)
    assert "Finished work is saved" in said(study) and "queue" not in said(study)


def test_sigterm_stops_a_driver_whose_jobs_wait(site, study):
    driver = start_driver(site, study, "cluster.directives=['--begin=now+1hour']")
    wait_for(site.jobs, pause=0.5)
    inner(driver).terminate()
    assert driver.wait(60) == 143 and not site.jobs()


@pytest.fixture(scope="module")
def annex(site):
    site.start_annex()
    return "--clusters=annex"


def test_renamed_jobs_on_another_cluster_do_the_work_and_are_cancelled(site, annex, study):
    directives = "cluster.directives=['-M annex','--job-name=mine','--mem-per-cpu=500M']"
    settings = [directives, "cluster.memory=null", "cluster.workers=3"]
    driver = start_driver(site, study, *settings, SBATCH_MEM_PER_NODE="7000")
    study.wait_for_hosts(1)
    study.wait_for_progress()
    assert site.jobs(annex, "--states=all", "--name=mine", fields="%m") == ["500M"] * 3
    assert site.jobs(annex, "--states=PENDING") and not site.jobs()
    assert_ends_as_a_local_run(site, study, driver)
    assert not site.jobs(annex, "--states=PENDING,RUNNING")


def test_the_studys_keys_beat_the_environment_which_fills_in_the_rest(site, annex, study):
    variables = {
        "SBATCH_JOB_NAME": "other",
        "SBATCH_PARTITION": "nowhere",
        "SBATCH_ACCOUNT": "nobody",
        "SBATCH_TIMELIMIT": "5",
        "SBATCH_MEM_PER_CPU": "10",
        "SBATCH_ARRAY_INX": "1-5",
        "SBATCH_WAIT": "1",
        "SBATCH_CLUSTERS": "annex",
        "SQUEUE_PARTITION": "drivers",
        "SCANCEL_STATE": "RUNNING",
    }
    keys = ["cluster.queue=work", "cluster.account=root", "cluster.directives=['--hold']"]
    driver = start_driver(site, study, *keys, **variables)
    wait_for(lambda: len(site.jobs(annex)) == 2, pause=0.5)
    for row in site.jobs(annex, fields="%i %j %a %l %m"):
        assert re.fullmatch(r"\d+ sievelab-\w+ root 1:00:00 2G", row)
    inner(driver).terminate()
    assert driver.wait(60) == 143 and not site.jobs(annex) and not site.jobs()


def test_a_job_whose_id_got_lost_is_found_and_cancelled(site, annex, study):
    lose = '$real "$@" >/dev/null; echo "Zero Bytes were transmitted or received" >&2; exit 1'
    directives = "cluster.directives=['--clusters=sievelab,annex','-J mine','--hold']"
    both = "--clusters=sievelab,annex"
    driver = start_driver(site, study, directives, PATH=wrap(study, "sbatch", lose))
    wait_for(lambda: said(study).count("but Slurm took it") == 2)
    assert len(site.jobs(both)) == 2
    inner(driver).terminate()
    assert driver.wait(60) == 143 and not site.jobs(both)


def test_jobs_that_never_appear_stop_the_run_and_are_cancelled(site, annex, study):
    divert = f'$real {annex} --hold "$@" | cut -d";" -f1 | tee -a {study.folder}/submitted'
    assert start_driver(site, study, PATH=wrap(study, "sbatch", divert)).wait(200) == 1
    assert "never appeared in squeue" in said(study) and "Traceback" not in said(study)
    assert len((study.folder / "submitted").read_text().split()) == 2 and not site.jobs(annex)


def test_where_jobs_may_not_submit_the_advice_is_a_run_in_one_job(site, study):
    refuse = 'echo "Submit from a login node."'  # on standard output, with exit code 0
    submit = [shutil.which("sbatch", path=PATH), "--cpus-per-task=2", "--mem=4G"]
    submit += [ROOT / "deploy/driver.sbatch", f"study={study.file}"]
    options = {"cwd": study.folder, "PATH": wrap(study, "sbatch", refuse)}
    site.head.run(*submit, **options)
    wait_for(lambda: not site.jobs(), pause=0.5)
    assert re.search(r"Submit from a login node.\n.*driver.sbatch cluster=local", said(study))
    study.let_finish()
    site.head.run(*submit, "cluster=local", "cluster.workers=2", **options)
    wait_for(lambda: not site.jobs(), 200, pause=0.5)
    study.assert_same_as_a_local_run()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["cluster.queue=nowhere"], "Invalid partition name.*\n.*cluster.queue"),
        (["cluster.walltime=9-0"], "PartitionTimeLimit.*cluster.walltime"),
        (["cluster.queue=small"], "never start.*MaxMemPerLimit.*cluster.memory"),
        (["cluster.queue=private"], "never start.*account not permitted.*cluster.account"),
        (["cluster.directives=['--qos=wide']"], "never start.*QOSMinCpu.*cluster.cores"),
        (["cluster.directives=['--hold']", "cluster.wait=5"], "JobHeldUser"),
        (["cluster.python=/no/python"], "/no/python: No such file"),
    ],
)
def test_no_workers_gives_slurms_own_words(site, study, settings, words):
    assert start_driver(site, study, "cluster.workers=1", *settings).wait(200) in (1, 2)
    assert re.search(words, said(study)) and "Traceback" not in said(study)
    assert not site.head.run("squeue", "--noheader")
