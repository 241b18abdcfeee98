"""The shipped manifests on a real control plane with the real operator. No kubelet is real."""

import itertools
import os
import re
import urllib.parse

import pytest

from tests.helpers.processes import wait_for
from tests.helpers.sites.hosts import inner
from tests.helpers.sites.in_r import assert_same_as_a_run_here, write_study_in_r
from tests.helpers.sites.kubelet import IMAGE
from tests.helpers.sites.kubernetes import Namespace, control_plane
from tests.helpers.sites.study import GatedStudy, fetched_on, live_state

pytestmark = [pytest.mark.clusters, pytest.mark.xdist_group("kubernetes")]

NAMES = (f"team-{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    with control_plane(tmp_path_factory.mktemp("kubernetes", numbered=False)) as plane:
        yield plane


@pytest.fixture
def team(plane, tmp_path):
    yield (team := Namespace(plane, next(NAMES), tmp_path))
    print(team.logs(), *(path.read_text() for path in tmp_path.glob("*.log")))
    plane.kubectl("delete", "namespace", team.name, "--wait=false")


@pytest.fixture
def study(team, tmp_path):
    return GatedStudy(tmp_path, team.volume / "cube.zarr")


def assert_ends_as_a_local_run(team, study):
    study.let_finish()
    assert team.outcome() == "Complete"
    team.wait_until_cleared()
    assert "Traceback" not in team.logs("driver") and "AssertionError" not in team.logs()
    assert team.plane.refusals() == []
    study.assert_same_as_a_local_run()


def start_outside(team, study, *settings):
    """A driver that is no pod, with a kubeconfig whose context names the namespace."""
    words = ["run", f"study={study.file}", f"out={study.cube}", "cluster=kubernetes"]
    words += [f"cluster.image={IMAGE}", "cluster.workers=1", *settings]
    config = team.plane.kubeconfig(f"{team.name}.yaml", team.plane.token, team.name)
    log = study.folder / "driver.log"
    return team.plane.host.start("python", "-m", "sievelab", *words, log=log, KUBECONFIG=config)


def said(study):
    return (study.folder / "driver.log").read_text()


def test_a_clean_run_with_the_users_pod_settings(team, study):
    team.kubectl("create", "serviceaccount", "science")
    team.apply(
        study.file,
        "cluster.workers=2",
        "cluster.resources={requests:{cpu:0.5}}",
        "cluster.node_selector={example.org/pool:batch}",
        "cluster.tolerations=[{key:spot,operator:Exists}]",
        "cluster.image_pull_secrets=registry",
        "cluster.service_account=science",
        "cluster.worker_pod={containers:[{name:worker,env:[{name:TMPDIR,value:/var}]}]}",
    )
    study.wait_for_hosts(2)
    assert set(study.hosts().values()) == {"/var"}
    for pod in team.get("pods", "--selector=dask.org/cluster-name"):
        spec = pod["spec"]
        assert spec["containers"][0]["resources"]["requests"] == {"cpu": "500m", "memory": "2Gi"}
        assert spec["nodeSelector"] == {"example.org/pool": "batch"}
        assert {"key": "spot", "operator": "Exists"} in spec["tolerations"]
        assert spec["imagePullSecrets"] == [{"name": "registry"}]
        assert spec["serviceAccountName"] == "science" and "volumes" not in spec
    [cluster] = team.get("daskclusters")
    assert [each["name"] for each in cluster["metadata"]["ownerReferences"]] == team.pods("driver")
    assert_ends_as_a_local_run(team, study)
    assert len(team.pods("driver")) == 1

    with pytest.raises(AssertionError, match="field is immutable"):
        team.apply(study.file, "no_such_key=1")
    team.kubectl("delete", "job", "sievelab-driver")
    team.apply(study.file, "no_such_key=1")
    assert team.outcome() == "Failed" and len(team.pods("driver")) == 1


def test_a_study_in_simdesigns_form(team, tmp_path):
    study = write_study_in_r(tmp_path)
    team.apply(study, "cluster.workers=1", code="own.R")
    assert team.outcome() == "Complete"
    assert_same_as_a_run_here(study, team.volume / "cube.zarr")


def test_a_deleted_worker_is_replaced_and_a_quota_only_limits_their_number(team, study):
    team.apply(study.file, "cluster.workers=3")  # the quota has room for two
    study.wait_for_hosts(2)
    team.kubectl("delete", "pod", team.pods("worker")[0], "--wait=false")
    study.wait_for_hosts(3)
    assert_ends_as_a_local_run(team, study)
    assert len(team.pods("driver")) == 1


def test_after_the_scheduler_is_deleted_the_job_resumes(team, study):
    team.apply(study.file, "cluster.workers=1")
    study.wait_for_progress()
    team.kubectl("delete", "pod", *team.pods("scheduler"), "--wait=false")
    wait_for(lambda: "scheduler no longer answers" in team.logs("driver"), pause=1)
    assert_ends_as_a_local_run(team, study)
    assert len(team.pods("driver")) == 2


def test_a_killed_drivers_cluster_goes_and_the_job_resumes(team, study):
    team.apply(study.file, "cluster.workers=1", "recompute=all")
    study.wait_for_progress()
    [old] = [each["metadata"]["name"] for each in team.get("daskclusters")]
    team.kill(*team.pods("driver"))
    kinds = "daskclusters,daskworkergroups,deployments,replicasets,services,pods"
    wait_for(lambda: old not in team.kubectl("get", kinds, "--output=name"), 60, pause=2)
    assert_ends_as_a_local_run(team, study)
    resumed, first = sorted(map(int, re.findall(r"Computing (\d+)", team.logs("driver"))))
    assert resumed < first == 600


def test_a_cluster_that_no_driver_has_reached_goes_with_its_dead_driver(team, study):
    def clusters():
        return {each["metadata"]["name"] for each in team.get("daskclusters")}

    team.apply(study.file, "cluster.workers=1", "cluster.node_selector={example.org/pool:gpu}")
    old = wait_for(clusters, pause=1)
    [first] = team.pods("driver")
    team.kill(first)
    wait_for(lambda: (now := clusters()) and not now & old, pause=2)
    team.kill(*set(team.pods("driver")) - {first})
    team.kubectl("delete", "job", "sievelab-driver")
    team.wait_until_cleared()


def test_a_driver_outside_the_cluster_goes_through_tunnels(team, study):
    driver = start_outside(team, study, "cluster.workers=5")  # more than the quota has room for
    study.wait_for_progress()
    link = re.search(r"this study: (\S+)\)", said(study))[1]
    assert urllib.parse.urlsplit(link).hostname == "127.0.0.1"
    assert "Bokeh" in fetched_on(team.plane.host, link)
    assert live_state(team.plane.host, link)["results"]["cells"]["at"][0][-1] == "gated"

    def workers_with_reason():
        workers = live_state(team.plane.host, link)["workers"]
        return "exceeded quota" in workers["reason"] and workers

    workers = wait_for(workers_with_reason, pause=2)
    assert workers["running"] >= 1 and workers["queued"] == 5 - workers["running"] > 0
    study.let_finish()
    assert driver.wait(200) == 0 and "Traceback" not in said(study)
    team.wait_until_cleared()
    study.assert_same_as_a_local_run()


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("cluster.worker_pod={nodeSelectr:{a:b}}", "unknown field"),
        ("cluster.worker_pod={securityContext:null}", "violates PodSecurity"),
        ("cluster.resources={requests:{cpu:2},limits:{cpu:1}}", "less than or equal to cpu limit"),
        ("cluster.resources={limits:{cpu:null}}", "must specify limits.cpu"),
    ],
)
def test_pods_that_can_never_start_give_the_servers_words(team, study, setting, words):
    assert start_outside(team, study, setting).wait(200) == 2
    assert words in said(study) and "Traceback" not in said(study)
    team.wait_until_cleared()


def test_a_driver_that_waits_says_why_and_stops_when_told(team, study):
    driver = start_outside(team, study, "cluster.node_selector={example.org/pool:gpu}")
    wait_for(lambda: "didn't match Pod's node affinity/selector" in said(study))
    inner(driver).terminate()
    assert driver.wait(60) == 143
    team.wait_until_cleared()


def test_an_image_that_cannot_be_pulled_ends_the_wait_with_the_reason(team, study):
    assert start_outside(team, study, "cluster.image=absent", "cluster.wait=15").wait(200) == 1
    assert "ErrImagePull: absent" in said(study).partition("no scheduler after 15 s")[2]
    team.wait_until_cleared()


@pytest.mark.skipif("SIEVELAB_STARTS" not in os.environ, reason="set SIEVELAB_STARTS=20 to run it")
@pytest.mark.parametrize("start", range(int(os.environ.get("SIEVELAB_STARTS", 1))))
def test_every_start_succeeds(team, study, start):
    study.let_finish()
    team.apply(study.file, "cluster.workers=1")
    assert_ends_as_a_local_run(team, study)
    assert len(team.pods("driver")) == 1
