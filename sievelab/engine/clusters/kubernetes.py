"""A scheduler and workers as pods, through the Dask Kubernetes operator."""

import logging
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from distributed import Client
from pydantic import Field

from sievelab.core.errors import InputError, RunError, import_extra
from sievelab.core.levels import name_of
from sievelab.core.schema import Count, Many, Positive, check_fields
from sievelab.engine.clusters.base import DASK_SETTINGS, LOOPBACK, Connection
from sievelab.engine.clusters.kubernetes_pods import RESTRICTED_CONTAINER, RESTRICTED_POD, patched
from sievelab.engine.signals import pause

if TYPE_CHECKING:
    from sievelab.engine.clusters.kubernetes_api import ClusterResource

logger = logging.getLogger(__name__)
Keys = Annotated[dict[str, Any], Field(description="keys and values, such as {a: b}")]
# The operator removes a cluster that has been idle this long, if no driver ever reached it.
_IDLE_SECONDS = 300
_SECONDS_WITHOUT_DRIVER = 15
_SECONDS_BETWEEN_EXPLANATIONS = 5
_NEVER_STARTS = re.compile(r"violates PodSecurity|must specify|is invalid|InvalidImageName")
_COMMANDS = {
    "scheduler": "dask scheduler --host 0.0.0.0 --dashboard-address 0.0.0.0:8787",
    "worker": "dask worker --nthreads 1 --memory-limit 0 --name $(DASK_WORKER_NAME) "
    f"--no-dashboard --dashboard-address {LOOPBACK}:0",
}


@dataclass(frozen=True)
class Kubernetes:
    """The settings of conf/cluster/kubernetes.yaml."""

    image: str | None = None
    workers: Count = 16
    memory: str = "2Gi"
    namespace: str | None = None
    wait: Positive = 600
    resources: Keys = field(default_factory=dict)
    image_pull_secrets: Many[str] = field(default_factory=list)
    node_selector: Keys = field(default_factory=dict)
    tolerations: Many[dict[str, Any]] = field(default_factory=list)
    service_account: Annotated[str, Field(description="a name")] | None = None
    worker_pod: Keys = field(default_factory=dict)
    scheduler_pod: Keys = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_fields(self, "cluster.")
        if not isinstance(self.image, str):
            raise InputError(
                "cluster=kubernetes needs cluster.image=IMAGE. Build one from deploy/Dockerfile."
            )
        if not re.fullmatch(r"\d+(\.\d+)?[MGT]i?", str(self.memory)):
            raise InputError(f"cluster.memory needs an amount such as 2Gi, not {self.memory!r}.")
        for kind, amounts in self.resources.items():
            if kind not in ("requests", "limits") or not isinstance(amounts, dict | None):
                raise InputError(
                    "cluster.resources takes requests and limits, such as {limits: {cpu: 2}}, "
                    f"not {{{kind}: {amounts}}}."
                )

    def cluster_spec(self, name: str) -> dict[str, Any]:
        """The DaskCluster resource."""
        operator = import_extra("dask_kubernetes.operator", "kubernetes")
        spec = operator.make_cluster_spec(
            name=name,
            image=self.image,
            n_workers=self.workers,
            env={_variable_name(key): str(value) for key, value in DASK_SETTINGS.items()},
            idle_timeout=_IDLE_SECONDS + int(self.wait),
        )
        for role, own in (("scheduler", self.scheduler_pod), ("worker", self.worker_pod)):
            part = spec["spec"][role]
            part["spec"] = patched(patched(part["spec"], self._pod(role)), own)
        return dict(spec)

    def _pod(self, role: str) -> dict[str, Any]:
        # A quota on limits rejects a pod that states none. An amount given once stands for both.
        given = [self.resources.get(kind) or {} for kind in ("limits", "requests")]
        share = {"cpu": "1", "memory": self.memory}
        for amounts in given:
            share |= {key: each for key, each in amounts.items() if each is not None}
        resources = patched({"requests": share, "limits": share}, self.resources)
        container = {
            "name": role,
            "args": _COMMANDS[role].split(),
            "resources": {kind: _as_text(amounts) for kind, amounts in resources.items()},
            "securityContext": RESTRICTED_CONTAINER,
            "terminationMessagePolicy": "FallbackToLogsOnError",
        }
        return {
            "containers": [container],
            "securityContext": RESTRICTED_POD,
            "automountServiceAccountToken": False,
            "serviceAccountName": self.service_account,
            "imagePullSecrets": [{"name": each} for each in self.image_pull_secrets] or None,
            "nodeSelector": _as_text(self.node_selector) or None,
            "tolerations": self.tolerations or None,
        }

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        with ExitStack() as stack:
            cluster = self._create(stack)
            lookout = _Lookout(cluster)
            client = self._wait_for_scheduler(cluster, lookout, stack)
            yield Connection(
                client,
                self.wait,
                cluster.explain,
                lookout.adapt,
                count_queued=lambda running: max(self.workers - running, 0),
            )

    def _create(self, stack: ExitStack) -> "ClusterResource":
        name = f"sievelab-{uuid.uuid4().hex[:8]}"
        spec = self.cluster_spec(name)
        from sievelab.engine.clusters.kubernetes_api import ClusterResource

        try:
            cluster = ClusterResource(name, self.namespace and str(self.namespace))
        except Exception as error:  # the client has many kinds
            raise RunError(f"Cannot reach Kubernetes: {error}. Does kubectl work here?") from error
        cluster.delete_abandoned()
        try:
            cluster.create(spec)
        except Exception as error:
            code = getattr(getattr(error, "response", None), "status_code", None)
            if code in (400, 422):
                raise InputError(
                    f"Kubernetes rejected the cluster: {error}\nChange the cluster.* keys."
                ) from error
            if code not in (401, 403, 404):  # it may have been made all the same
                cluster.delete()
            raise RunError(
                f"Kubernetes did not start the cluster in the namespace {cluster.namespace}: "
                f"{error}\nIt needs the Dask operator, and the role of deploy/kubernetes/rbac.yaml."
            ) from error
        stack.callback(cluster.delete)
        logger.info(f"Starting the DaskCluster {name} in the namespace {cluster.namespace}.")
        return cluster

    def _wait_for_scheduler(
        self, cluster: "ClusterResource", lookout: "_Lookout", stack: ExitStack
    ) -> Client:
        deadline, trouble, shown = time.monotonic() + self.wait, "", ""
        while time.monotonic() < deadline:
            try:
                with ExitStack() as attempt:
                    if address := cluster.reach_scheduler(attempt):
                        client = Client(address, timeout=10, set_as_default=False)
                        attempt.enter_context(client)
                        _tie_cluster_to(client)
                        stack.push(attempt.pop_all())
                        return client
            except Exception as error:  # the API server or the pod's network may come back
                trouble = f" ({type(error).__name__}: {error})"
            if (reasons := lookout.look()) != shown:
                shown = reasons
                logger.info(f"Waiting for the scheduler. {reasons}")
            pause(0.5)
        raise RunError(
            f"Kubernetes did not start the cluster: no scheduler after {self.wait:g} s{trouble}. "
            f"{cluster.explain()}\nFix the cause, or wait longer with cluster.wait=SECONDS."
        )


class _Lookout:
    """While pods are missing, asks why now and then, and raises if they will never come."""

    def __init__(self, cluster: "ClusterResource") -> None:
        self.cluster, self.reasons = cluster, ""
        self.next_look = time.monotonic() + _SECONDS_BETWEEN_EXPLANATIONS

    def look(self) -> str:
        if time.monotonic() > self.next_look:
            self.reasons = self.cluster.explain()
            self.next_look = time.monotonic() + _SECONDS_BETWEEN_EXPLANATIONS
            if _NEVER_STARTS.search(self.reasons):
                raise InputError(
                    f"The pods can never start. {self.reasons}\nChange the cluster.* keys."
                )
        return self.reasons

    def adapt(self, has_workers: bool, remaining: int) -> None:
        if not has_workers:
            self.look()


def _tie_cluster_to(client: Client) -> None:
    """Have the operator remove the cluster soon after this client is gone, and not before.

    An owner reference does not suffice: a killed driver's pod stays, and a laptop has no pod. The
    operator asks the scheduler since when it has been idle. It takes 0 for busy, whereas Dask's
    own answer, None, makes it run code there that fills the log with AssertionError.
    """
    driver, grace = client.id, _SECONDS_WITHOUT_DRIVER

    def answer_for_driver(dask_scheduler: Any) -> None:  # nested, so that it travels by value
        last_seen = time.monotonic()

        def idle_since() -> float:
            nonlocal last_seen
            if driver in dask_scheduler.clients:
                last_seen = time.monotonic()
            busy, long_ago = 0.0, 1.0
            return long_ago if time.monotonic() > last_seen + grace else busy

        dask_scheduler.handlers["check_idle"] = idle_since

    client.run_on_scheduler(answer_for_driver)


def _as_text(values: dict[str, Any]) -> dict[str, str]:
    """YAML reads 0.5 and true as a number and a flag, where Kubernetes wants text."""
    return {key: name_of(value) for key, value in values.items()}


def _variable_name(key: str) -> str:
    return "DASK_" + key.upper().replace(".", "__").replace("-", "_")
