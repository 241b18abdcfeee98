"""No real cluster is at hand: the specs meet their schemas, and the API server is a stand-in."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

import jsonschema
import kubernetes_validate
import pytest
import yaml

from sievelab.api import prepare
from sievelab.engine.clusters.base import make_cluster
from sievelab.engine.clusters.kubernetes import Kubernetes
from tests.helpers.processes import ROOT, finished
from tests.helpers.studies import write_study

MANIFESTS = {
    f"{document['kind']}": document
    for path in (ROOT / "deploy/kubernetes").glob("*.yaml")
    for document in yaml.safe_load_all(path.read_text())
}


def validate_strictly(resource):
    kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)


def as_resource(kind, spec):
    return {"apiVersion": "v1", "kind": kind, "metadata": {"name": "a"}, "spec": spec}


@pytest.fixture(scope="module")
def spec():
    return Kubernetes(image="example/sievelab:1", workers=3).cluster_spec("sievelab-1")


def test_the_cluster_meets_the_operators_schema(spec):
    folder = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator/crds"
    text = (folder / "daskcluster.yaml").read_text()
    crd = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    validator = jsonschema.Draft7Validator(crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"])
    validator.validate(spec)
    assert not validator.is_valid(
        json.loads(json.dumps(spec).replace('"replicas": 3', '"replicas": "3"'))
    )


@pytest.mark.parametrize("role", ["scheduler", "worker"])
def test_the_pods_are_strictly_valid(spec, role):
    pod = spec["spec"][role]["spec"]
    validate_strictly(as_resource("Pod", pod))
    assert pod["containers"][0]["image"] == "example/sievelab:1"
    with pytest.raises(kubernetes_validate.ValidationError):
        validate_strictly(as_resource("Pod", pod | {"containres": []}))


@pytest.mark.parametrize("kind", MANIFESTS)
def test_the_manifests_are_strictly_valid(kind):
    validate_strictly(MANIFESTS[kind])


def test_the_jobs_arguments_are_a_valid_run():
    study, *overrides = MANIFESTS["Job"]["spec"]["template"]["spec"]["containers"][0]["args"]
    plan = prepare(study.removeprefix("study="), overrides)
    assert make_cluster(plan.config.values["cluster"]).workers == 32


def api_server(allows_creation, requests):
    stuck = {"reason": "Unschedulable", "message": "0/3 nodes are available"}
    pod = {"metadata": {"name": "a"}, "status": {"phase": "Pending", "conditions": [stuck]}}
    kinds = {"pods": "Pod", "events": "Event"}
    resources = [
        {"name": name, "singularName": kind.lower(), "kind": kind, "namespaced": True}
        for name, kind in kinds.items()
    ]
    answers = {
        "version": {"major": "1", "minor": "32", "gitVersion": "v1.32.0"},
        "api": {"versions": ["v1"]},
        "apis": {"groups": []},
        "v1": {"resources": resources},
        "pods": {"items": [pod] * allows_creation, "metadata": {}},
        "events": {"items": [], "metadata": {}},
    }

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            last = self.path.partition("?")[0].rstrip("/").rpartition("/")[2]
            requests.append((self.command, last))
            code, content = (
                (200, answers[last]) if last in answers else (404, {"message": "not found"})
            )
            if self.command == "POST" and allows_creation:
                code, content = 201, json.loads(body)
            elif self.command == "POST":
                code, content = 403, {"message": "exceeded quota: team-quota", "code": 403}
            self.send_response(code)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(content).encode())

        do_GET = do_POST = do_DELETE = answer

        def log_message(self, *_):
            pass

    return ThreadingHTTPServer(("127.0.0.1", 0), Handler)


@pytest.mark.system
@pytest.mark.parametrize(("allowed", "words"), [(False, "team-quota"), (True, "0/3 nodes")])
def test_a_cluster_that_never_starts_gives_the_servers_words(tmp_path, monkeypatch, allowed, words):
    requests = []
    with api_server(allowed, requests) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        config = {
            "current-context": "a",
            "contexts": [{"name": "a", "context": {"cluster": "a", "user": "a", "namespace": "a"}}],
            "clusters": [
                {"name": "a", "cluster": {"server": f"http://127.0.0.1:{server.server_port}"}}
            ],
            "users": [{"name": "a", "user": {"token": "test"}}],
        }
        (tmp_path / "kubeconfig").write_text(yaml.safe_dump(config))
        monkeypatch.setenv("KUBECONFIG", str(tmp_path / "kubeconfig"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        settings = ["cluster=kubernetes", "cluster.image=a", "cluster.wait=10"]
        code, _, err = finished("run", f"study={write_study(tmp_path)}", *settings)
        server.shutdown()
    assert code == 1 and words in err and "Traceback" not in err
    assert any(verb == "DELETE" and name.startswith("sievelab-") for verb, name in requests)
