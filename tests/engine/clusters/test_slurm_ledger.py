"""A run keeps sight of its jobs and leaves none behind, with stand-ins for Slurm's commands."""

import logging

import pytest

from sievelab.core.errors import InputError, RunError
from tests.helpers.sites.slurm_stand_in import StandIn

LOST = "Batch job submission failed: Zero Bytes were transmitted or received"
STANDBY = "Slurm backup controller in standby mode"


@pytest.fixture
def site(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("sievelab"), "propagate", True)
    caplog.set_level(logging.INFO, "sievelab")
    return StandIn(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("directives", "variables", "cluster"),
    [
        (["--job-name=mine"], {}, ""),
        (["--clusters=annex", "--job-name=mine"], {}, "annex"),
        ([], {"SBATCH_CLUSTERS": "annex"}, "annex"),
        ([], {"SLURM_CLUSTERS": "annex"}, "annex"),
        (["--clusters=annex"], {"SBATCH_CLUSTERS": "third"}, "annex"),
    ],
)
def test_jobs_are_followed_by_id_and_cluster(site, monkeypatch, directives, variables, cluster):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    site.add_job("mine")
    pool = site.start(*directives)
    site.run(600)
    assert [row.cluster for row in site.rows[1:]] == [cluster] * 3 and pool.is_queued()
    pool.close()
    assert site.alive() == site.rows[:1]


def test_jobs_that_a_wrapper_sends_elsewhere_are_followed(site):
    real = site.sbatch
    site.sbatch = lambda words: real(["--clusters=annex", *words[:-1], "--job-name=x", "copy.sh"])
    pool = site.start()
    site.run(600)
    pool.close()
    assert len(site.rows) == 3 and not site.alive()


@pytest.mark.parametrize(
    "directive", ["-M annex", "-Mannex", "--cluster annex", "--clusters=annex"]
)
def test_the_cluster_is_read_in_each_spelling(site, directive):
    assert site.start("--cluster-constraint=a", directive).ledger.clusters == "annex"


@pytest.mark.parametrize("complaint", ["", "Access denied"])
def test_jobs_that_never_appear_stop_the_run_and_are_cancelled(site, complaint):
    site.squeue = lambda words: ""
    if complaint:
        site.fail("squeue", complaint)
    pool = site.start()
    with pytest.raises(RunError, match=f"never appeared in squeue, such as job 1.*{complaint}"):
        site.run(90)
    pool.close()
    assert len(site.rows) == 3 and not site.alive()


def test_jobs_that_squeue_lists_late_are_not_submitted_again(site):
    real = site.squeue
    site.squeue = lambda words: real(words) if site.now > 45 else ""
    pool = site.start()
    site.run(600)
    assert len(site.rows) == 3 and pool.is_queued()


def test_a_job_that_ends_unlisted_is_replaced(site):
    real = site.squeue
    site.squeue = lambda words: real(words).replace("\n1\t", "\nforgotten\t")
    site.start()
    site.run(600)
    assert len(site.rows) == 4


def test_nothing_is_submitted_while_the_controller_is_away(site):
    site.fail("squeue", STANDBY, times=20)
    pool = site.start()
    site.run(600)
    assert len(site.rows) == 3 and STANDBY in pool.explain() and not pool.is_queued()
    site.run(600)
    assert len(site.rows) == 3 and pool.is_queued()


def test_a_job_whose_answer_got_lost_is_not_submitted_twice(site, caplog):
    site.fail("sbatch", LOST, times=2, takes_effect=True)
    pool = site.start("--clusters=annex", "--job-name=mine")
    site.run(600)
    pool.close()
    assert len(site.rows) == 3 and not site.alive()
    assert caplog.text.count("but Slurm took it") == 2


def test_a_job_that_arrives_after_its_replacement_is_withdrawn(site):
    site.new_state = "RUNNING"
    site.fail("sbatch", LOST, times=1)
    pool = site.start()
    site.run(100)
    site.sbatch([str(pool.ledger.script)])
    site.run(100)
    assert [row.state for row in site.rows] == ["RUNNING"] * 3 + ["CANCELLED"]


def test_submissions_without_any_trace_are_bounded_and_cancelled(site):
    site.fail("sbatch", LOST, takes_effect=True)
    site.squeue = lambda words: ""
    pool = site.start()
    with pytest.raises(RunError, match=r"named no job 10 times.*Zero Bytes"):
        site.run(3600)
    pool.close()
    assert len(site.rows) == 10 and not site.alive()


def test_a_job_behind_a_refusal_is_cancelled(site):
    site.fail("sbatch", "The wrapper cannot write its log", takes_effect=True)
    pool = site.start()
    with pytest.raises(InputError, match="cannot write its log"):
        site.run(1)
    pool.close()
    assert len(site.rows) == 1 and not site.alive()


def test_a_wrappers_remark_is_shown_once(site, caplog):
    real = site.sbatch
    site.sbatch = lambda words: "Maintenance on Monday\n" + real(words)
    site.start()
    site.run(10)
    assert caplog.text.count("sbatch says: Maintenance on Monday") == 1


def test_cancelling_is_tried_again(site, caplog):
    site.fail("scancel", STANDBY, times=3)
    pool = site.start()
    site.run(10)
    pool.close()
    assert len(site.rows) == 3 and not site.alive() and "may be left" not in caplog.text


def test_jobs_that_cannot_be_cancelled_are_named(site, caplog):
    site.fail("scancel", STANDBY)
    pool = site.start("--clusters=annex")
    site.run(10)
    pool.close()
    assert f"({STANDBY}). Run: scancel --clusters=annex 1 2 3\n" in caplog.text
    assert site.now <= 30
