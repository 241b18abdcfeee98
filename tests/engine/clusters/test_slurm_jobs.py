"""When a run submits, asks and gives up, with stand-ins for Slurm's commands."""

from itertools import pairwise

import pytest

from sievelab.core.errors import InputError, RunError
from tests.helpers.sites.slurm_stand_in import StandIn

AT_LIMIT = "AssocMaxSubmitJobLimit Job violates accounting/QOS policy"
NOT_PERMITTED = "Job's QOS not permitted to use this partition (bigmem allows long not normal)"


@pytest.fixture
def site(tmp_path, monkeypatch):
    return StandIn(tmp_path, monkeypatch)


def start_working(site, **options):
    site.new_state, site.workers = "RUNNING", 3
    pool = site.start(**options)
    site.run(400)
    return pool


def test_squeue_is_asked_for_the_users_jobs_and_ever_less_often(site):
    site.start()
    site.run(600, makes_progress=True)
    assert site.times_of("sbatch") == [0, 0, 0]
    gaps = [later - earlier for earlier, later in pairwise(site.times_of("squeue"))]
    assert gaps[:5] == [2, 4, 8, 16, 32] and set(gaps[5:]) == {60}
    assert all("--me" in command for _, command in site.calls if command[0] == "squeue")


@pytest.mark.parametrize("lag", [0, 3])
def test_a_lost_worker_is_replaced_within_seconds_however_calm_it_was(site, lag):
    start_working(site)
    site.workers -= 1
    site.run(lag)
    site.rows[0].state = "CANCELLED"
    site.run(1 + lag)
    assert len(site.rows) == 4


def test_waiting_jobs_follow_the_remaining_work_at_once(site):
    pool = site.start()
    site.run(400)
    site.rows[2].state, pool.remaining = "RUNNING", 1
    site.run(1)
    assert site.alive() == [site.rows[2]]
    pool.remaining = 2
    site.run(3)
    assert len(site.alive()) == 2


def test_jobs_that_keep_dying_beside_a_working_one_are_replaced_ever_more_slowly(site):
    start_working(site, most_jobs=16)
    site.new_state = "FAILED"
    for row in site.rows[1:]:
        row.state = "FAILED"
    site.run(3600, makes_progress=True)
    assert 16 * 5 < len(site.rows) < 16 * 16
    assert site.times_of("sbatch")[-1] > 3000


def test_jobs_that_all_die_stop_the_run(site):
    site.new_state = "FAILED"
    site.start()
    with pytest.raises(RunError, match="9 jobs in a row ended"):
        site.run(30)
    assert len(site.rows) == 9


@pytest.mark.parametrize(
    ("reason", "key"),
    [
        ("MaxMemPerLimit", "cluster.memory"),
        ("QOSMaxMemoryPerNode", "cluster.memory"),
        ("AssocMaxMemPerJob", "cluster.memory"),
        ("QOSMinGRES", "--gres"),
        ("QOSMinCpuNotSatisfied", "cluster.cores"),
        ("QOSMaxWallDurationPerJobLimit", "cluster.walltime"),
        ("AccountNotAllowed", "cluster.account"),
        ("QOSNotAllowed", "--qos"),
        (NOT_PERMITTED, "--qos"),
    ],
)
def test_jobs_that_can_never_start_stop_the_run_with_the_fix(site, reason, key):
    site.start()
    site.run(1)
    site.rows[0].reason = reason
    with pytest.raises(InputError, match="can never start") as caught:
        site.run(2)
    assert reason in str(caught.value) and key in str(caught.value)


@pytest.mark.parametrize(
    ("reason", "other_job", "is_queued"),
    [
        ("Resources", None, True),
        ("ReqNodeNotAvail, Reserved for maintenance", None, True),
        ("AssocGrpCPURunMinutesLimit", None, True),
        ("AssocGrpCPUMinutesLimit", None, False),
        ("JobHeldAdmin", None, False),
        ("QOSMaxMemoryPerUser", "analysis", True),
        ("QOSMaxMemoryPerUser", None, False),
        ("QOSMaxJobsPerUserLimit", "sievelab-driver", False),
    ],
)
def test_only_a_wait_that_ends_by_itself_outlasts_cluster_wait(site, reason, other_job, is_queued):
    if other_job:
        site.add_job(other_job)
    site.new_reason = reason
    pool = site.start()
    site.run(10)
    assert pool.is_queued() == is_queued


def test_a_vague_reason_gets_a_moment_to_become_exact(site):
    site.new_reason = "PartitionConfig"
    site.start()
    site.run(10)
    with pytest.raises(InputError, match=r"never start.*PartitionConfig.*cluster.queue"):
        site.run(10)


def test_one_of_two_partitions_does_not_rule_a_job_out(site):
    pool = site.start()
    site.run(1)
    for row in site.rows:
        row.partitions, row.reason = "short,long", "PartitionTimeLimit"
    site.run(10)
    assert "PartitionTimeLimit" in pool.explain() and not pool.is_queued()


@pytest.mark.parametrize(
    "words",
    [
        "Rate limit exceeded, please retry momentarily",
        "Slurm backup controller in standby mode",
        "Zero Bytes were transmitted or received",
        "Socket timed out on send/recv operation",
        "Unable to contact slurm controller (connect failure)",
        AT_LIMIT,
    ],
)
def test_an_error_that_passes_is_tried_again_after_growing_pauses(site, words):
    site.fail("sbatch", words, times=3)
    pool = site.start()
    site.run(30)
    assert words in pool.explain()
    site.run(30)
    assert site.times_of("sbatch") == [0, 5, 15, 35, 35, 35] and words not in pool.explain()


@pytest.mark.parametrize(
    ("words", "other_job", "is_queued"),
    [
        (AT_LIMIT, "analysis", True),
        (AT_LIMIT, "sievelab-driver", False),
        ("Socket timed out on send/recv operation", "analysis", False),
    ],
)
def test_a_submit_limit_that_other_jobs_fill_is_a_wait_in_line(site, words, other_job, is_queued):
    site.add_job(other_job)
    site.fail("sbatch", words)
    pool = site.start()
    site.run(10)
    assert pool.is_queued() == is_queued


def test_a_wrapper_that_refuses_with_exit_code_0_stops_the_run_with_its_words(site):
    site.sbatch = lambda words: "Do not use --mem here.\n"
    site.start()
    with pytest.raises(InputError, match=r"Do not use --mem here.\n.*cluster.memory=null"):
        site.run(1)
    assert len(site.times_of("sbatch")) == 1
