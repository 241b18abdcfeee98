"""A plan on its way to another process: a Dask worker, or a sandbox."""

import pickle
from dataclasses import dataclass
from typing import Any

from sievelab.core.runtime.allocator import keep_freed_memory
from sievelab.core.runtime.garbage import collection_paused
from sievelab.study.components.plugins import install_sources
from sievelab.study.execute.plan import Plan
from sievelab.study.in_process import allow_pools_in_worker


@dataclass(frozen=True)
class PackedPlan:
    """A plan as bytes, behind the users' files that are needed to unpack it."""

    sources: Any
    pickled: bytes

    @classmethod
    def of(cls, plan: Plan) -> "PackedPlan":
        return cls(plan.sources, plan.packed())

    @collection_paused()
    def unpack(self) -> Plan:
        keep_freed_memory()
        install_sources(self.sources)
        plan: Plan = pickle.loads(self.pickled)
        allow_pools_in_worker(plan)
        for method in (job.method.prototype for cell in plan.cells for job in cell.jobs):
            if hasattr(method, "announce_kernels"):
                method.announce_kernels()
        return plan
