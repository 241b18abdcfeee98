"""A real Kubernetes control plane with the real Dask operator, on a host that has only loopback."""

import json
import re
import secrets
import shutil
from contextlib import contextmanager
from importlib.resources import files

import yaml

from tests.helpers.processes import ROOT, wait_for
from tests.helpers.sites.hosts import Host, require, write_names
from tests.helpers.sites.kubelet import IMAGE

CONTROLLERS = (
    "deployment,replicaset,job,garbagecollector,serviceaccount,namespace,resourcequota,"
    "root-ca-cert-publisher,pvc-protection,persistentvolume-binder"
)
API_SERVER = """kube-apiserver --etcd-servers=http://127.0.0.1:2379 --bind-address=127.0.0.1
    --advertise-address=127.0.0.1 --endpoint-reconciler-type=none --authorization-mode=RBAC
    --tls-cert-file=tls.crt --tls-private-key-file=tls.key --token-auth-file=tokens.csv
    --service-account-key-file=tls.key --service-account-signing-key-file=tls.key
    --service-account-issuer=sievelab --service-cluster-ip-range=10.96.0.0/16
    --audit-policy-file=audit.yaml --audit-log-path=audit.json"""
CERTIFICATE = """openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test
    -addext subjectAltName=IP:127.0.0.1 -keyout tls.key -out tls.crt"""
AUDIT = """apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived]
rules: [{level: Metadata, userGroups: ["system:serviceaccounts"]}]"""
QUOTA = "requests.cpu=4,limits.cpu=4,requests.memory=8Gi,limits.memory=8Gi"


class ControlPlane:
    def __init__(self, host):
        self.host, self.folder, self.token = host, host.folder, secrets.token_hex()

    def kubectl(self, *words, **options):
        return self.host.run("kubectl", f"--cache-dir={self.folder}/cache", *words, **options)

    def kubeconfig(self, name, token, namespace="default"):
        cluster = {"server": "https://127.0.0.1:6443"}
        cluster["certificate-authority"] = str(self.folder / "tls.crt")
        context = {"cluster": "test", "user": "test", "namespace": namespace}
        config = {
            "current-context": "test",
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": context}],
        }
        (self.folder / name).write_text(yaml.safe_dump(config))
        return str(self.folder / name)

    def refusals(self):
        """What RBAC has refused to drivers."""
        events = map(json.loads, (self.folder / "audit.json").read_text().splitlines())
        return [
            (each["verb"], each["requestURI"])
            for each in events
            if each["user"]["username"].endswith(":sievelab-driver")
            and each["responseStatus"]["code"] == 403
        ]

    def start(self):
        host, folder = self.host, self.folder
        host.run(*CERTIFICATE.split())
        (folder / "tokens.csv").write_text(f"{self.token},admin,admin,system:masters\n")
        (folder / "audit.yaml").write_text(AUDIT)
        host.env["KUBECONFIG"] = admin = self.kubeconfig("admin.yaml", self.token)
        host.start("etcd", "--data-dir=etcd")  # it listens on localhost
        host.start(*API_SERVER.split())
        wait_for(lambda: not host.attempt("kubectl", "get", "--raw=/readyz").returncode, pause=1)
        self._install_operator()
        common = [f"--kubeconfig={admin}", "--secure-port=0", "--leader-elect=false"]
        keys = ["--root-ca-file=tls.crt", "--service-account-private-key-file=tls.key"]
        own = [f"--controllers={CONTROLLERS}", f"--flex-volume-plugin-dir={folder}/flex"]
        host.start("kube-controller-manager", *common, *keys, *own)
        host.start("kube-scheduler", *common)
        kubelet = ["-m", "tests.helpers.sites.kubelet", folder, self.token]
        host.start("python", *kubelet, log=folder / "kubelet.log")

    def _install_operator(self):
        """With the definitions and the role of its Helm chart."""
        chart = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator"
        self.kubectl("create", "--validate=false", f"--filename={chart / 'crds'}")
        self.kubectl("wait", "--for=condition=Established", "--timeout=100s", "crd", "--all")
        template = (chart / "templates/clusterrole.yaml").read_text()
        role = re.sub(r"name: \{\{.*", "name: operator", re.sub(r"(?m)^\{\{.*", "", template))
        self.kubectl("create", "--filename=-", stdin=role)
        self.kubectl("create", "serviceaccount", "operator")
        binding = ["--clusterrole=operator", "--serviceaccount=default:operator"]
        self.kubectl("create", "clusterrolebinding", "operator", *binding)
        config = self.kubeconfig("operator.yaml", self.kubectl("create", "token", "operator"))
        operator = ["-m", "dask_kubernetes.operator.controller", "--all-namespaces", "--standalone"]
        self.host.start("kopf", "run", *operator, KUBECONFIG=config)


class Namespace:
    """A team's namespace, under `restricted` and a quota, with a volume to claim."""

    def __init__(self, plane, name, folder):
        self.plane, self.name, self.folder = plane, name, folder
        self.volume, self.manifests = folder / "volume", folder / "manifests"
        self.volume.mkdir()
        plane.kubectl("create", "namespace", name)
        plane.kubectl("label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted")
        self.kubectl("create", "quota", "team", f"--hard={QUOTA}")
        disk = {"capacity": {"storage": "20Gi"}, "accessModes": ["ReadWriteOnce"]}
        disk["hostPath"] = {"path": str(self.volume)}
        disk["claimRef"] = {"namespace": name, "name": "sievelab-results"}
        volume = {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": name}}
        plane.kubectl("create", "--filename=-", stdin=json.dumps(volume | {"spec": disk}))
        # Until the quota has been counted once, it refuses every pod.
        wait_for(lambda: self.get("quota")[0].get("status", {}).get("used"), pause=1)

    def kubectl(self, *words, **options):
        return self.plane.kubectl(f"--namespace={self.name}", *words, **options)

    def get(self, kinds, *options):
        return json.loads(self.kubectl("get", kinds, "--output=json", *options))["items"]

    def pods(self, role):
        label = "job-name=sievelab-driver" if role == "driver" else f"dask.org/component={role}"
        return [pod["metadata"]["name"] for pod in self.get("pods", f"--selector={label}")]

    def apply(self, study, *settings, code="own.py"):
        """Edit the shipped kustomization.yaml as its comments say, and apply it."""
        shutil.copytree(ROOT / "deploy/kubernetes", self.manifests, dirs_exist_ok=True)
        for name in (study.name, code):
            shutil.copy(study.with_name(name), self.manifests)
        file = self.manifests / "kustomization.yaml"
        chosen = yaml.safe_load(file.read_text())
        chosen["namespace"] = self.name
        chosen["images"][0].update(zip(("newName", "newTag"), IMAGE.split(":"), strict=True))
        chosen["configMapGenerator"][0]["files"] = [study.name, code]
        [arguments] = yaml.safe_load(chosen["patches"][0]["patch"])
        arguments["value"] = [f"study=/study/{study.name}", "out=/results/cube.zarr", *settings]
        chosen["patches"][0]["patch"] = yaml.safe_dump([arguments])
        file.write_text(yaml.safe_dump(chosen))
        self.plane.kubectl("apply", "--warnings-as-errors", f"--kustomize={self.manifests}")

    def outcome(self):
        """Wait for the Job to end; gives `Complete` or `Failed`."""

        def ended():
            conditions = self.get("jobs")[0]["status"].get("conditions", [])
            return {each["type"] for each in conditions} & {"Complete", "Failed"}

        return wait_for(ended, 300, pause=1).pop()

    def wait_until_cleared(self):
        """Nothing that the operator made is left a minute from now."""
        kinds = "daskclusters,daskworkergroups,deployments,replicasets,services"
        of_dask = "--selector=dask.org/cluster-name"
        wait_for(lambda: not self.get(kinds) and not self.get("pods", of_dask), 60, 2)

    def logs(self, part_of_name=""):
        pods = (self.plane.folder / "pods" / self.name).glob(f"*{part_of_name}*/log")
        return "".join(f"== {path.parent.name}\n{path.read_text()}" for path in sorted(pods))

    def kill(self, pod):
        """SIGKILL its first process, as the kernel does when memory runs out."""
        parent = (self.plane.folder / "pods" / self.name / pod / "pid").read_text()
        child = self.plane.host.run("cat", f"/proc/{parent}/task/{parent}/children")
        self.plane.host.run("bash", "-c", f"kill -KILL {child}")


@contextmanager
def control_plane(folder):
    require("etcd", "kube-apiserver", "kube-controller-manager", "kube-scheduler", "kubectl")
    write_names(folder, {})
    with Host("control-plane", folder) as host:
        plane = ControlPlane(host)
        plane.start()
        yield plane
