"""A scheduler and workers as pods, through the Dask Kubernetes operator."""

import asyncio
import re
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client

from sievelab.engine.clusters.base import DASK_SETTINGS, Connection
from sievelab.errors import InputError, RunError, import_extra
from sievelab.study.config import positive_number, whole_number

# The operator removes a cluster that has been idle this long, as after the driver is killed.
_IDLE_SECONDS = 300


@dataclass(frozen=True)
class Kubernetes:
    """The settings of conf/cluster/kubernetes.yaml."""

    image: str | None = None
    workers: int = 16
    memory: str = "2Gi"
    namespace: str | None = None
    wait: float = 600

    def __post_init__(self) -> None:
        if not isinstance(self.image, str):
            raise InputError(
                "cluster=kubernetes needs cluster.image=IMAGE. Build one from deploy/Dockerfile."
            )
        whole_number("cluster.workers", self.workers, 1)
        positive_number("cluster.wait", self.wait)
        if not re.fullmatch(r"\d+(\.\d+)?[MGT]i?", str(self.memory)):
            raise InputError(f"cluster.memory needs an amount such as 2Gi, not {self.memory!r}.")

    def cluster_spec(self, name: str) -> dict[str, Any]:
        """The DaskCluster resource."""
        operator = import_extra("dask_kubernetes.operator", "kubernetes")
        request = {"cpu": "1", "memory": self.memory}
        spec = operator.make_cluster_spec(
            name=name,
            image=self.image,
            n_workers=self.workers,
            resources={"requests": request, "limits": {"memory": self.memory}},
            env={_variable_name(key): str(value) for key, value in DASK_SETTINGS.items()},
            idle_timeout=_IDLE_SECONDS + int(self.wait),
            worker_command=["dask", "worker", "--nthreads", "1", "--memory-limit", "0"],
        )
        spec["spec"]["scheduler"]["spec"]["containers"][0]["args"][:1] = ["dask", "scheduler"]
        for role in ("scheduler", "worker"):
            spec["spec"][role]["spec"]["automountServiceAccountToken"] = False
        return dict(spec)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        name = f"sievelab-{uuid.uuid4().hex[:8]}"
        spec = self.cluster_spec(name)
        with ExitStack() as stack:
            stack.callback(self._delete, spec)
            try:
                cluster = stack.enter_context(self._start(spec))
                client = stack.enter_context(Client(cluster, set_as_default=False))
            except Exception as error:  # the operator's client has many kinds
                reason = str(error) or f"no scheduler after {self.wait:g} s"
                raise RunError(
                    f"Kubernetes did not start the cluster: {reason}\n{self._explain(name)}"
                ) from error
            yield Connection(client, self.wait, lambda: self._explain(name))

    def _start(self, spec: dict[str, Any]) -> Any:
        from dask_kubernetes.operator import KubeCluster

        wait = self.wait

        class TimedCluster(KubeCluster):
            """The original waits for ever for a pod that cannot be placed or pulled."""

            async def _start(self) -> None:
                await asyncio.wait_for(super()._start(), wait)

        return TimedCluster(
            custom_cluster_spec=spec, namespace=self.namespace, resource_timeout=wait, quiet=True
        )

    def _explain(self, name: str) -> str:
        """Why the cluster's pods are not running, from their status and from warning events."""
        import kr8s

        try:
            label = {"dask.org/cluster-name": name}
            pods = [
                each.raw
                for each in kr8s.get("pods", namespace=self.namespace, label_selector=label)
            ]
            events = [each.raw for each in kr8s.get("events", namespace=self.namespace)]
        except Exception as error:
            return f"Its pods cannot be listed: {error}"
        notes = [
            each
            for each in events
            if each.get("type") == "Warning" and name in str(each["involvedObject"])
        ]
        for status in (pod.get("status", {}) for pod in pods):
            notes += status.get("conditions", [])
            notes += [
                each["state"].get("waiting", {}) for each in status.get("containerStatuses", [])
            ]
        words = dict.fromkeys(
            f"{n.get('reason')}: {n['message']}" for n in notes if n.get("message")
        )
        return (
            f"Kubernetes reports {len(pods)} pods. {' '.join(words) or 'Is the operator running?'}"
        )

    def _delete(self, spec: dict[str, Any]) -> None:
        """Remove the cluster, also one that never finished starting."""
        from kr8s.objects import new_class

        with suppress(Exception):  # it is gone already, or was never made
            kind = new_class("DaskCluster", version=spec["apiVersion"], asyncio=False)
            kind(spec, namespace=self.namespace).delete()


def _variable_name(key: str) -> str:
    return "DASK_" + key.upper().replace(".", "__").replace("-", "_")
