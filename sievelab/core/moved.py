"""Modules that have moved. Their released names keep working, in imports and as `_target_`."""

import importlib
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# From one folder to another, the modules that kept their names.
_REFILED = {
    ("", "core"): "arrays checks errors logs",
    ("", "core.runtime"): "garbage",
    ("core", "core.runtime"): "allocator file_lock garbage",
    ("designs", "core"): "sample",
    ("methods", "core"): "outcome",
    ("numerics", "numerics.jit"): "compile simd",
    ("numerics", "core.runtime"): "clock",
    ("numerics.jit", "core.runtime"): "clock",
    ("numerics", "numerics.linalg"): "cholesky products scaling stepwise tridiagonal",
    ("numerics", "numerics.lasso"): "active_set homotopy knots path",
    ("numerics", "numerics.ridge"): "cross_fit refit",
    ("numerics", "numerics.tuning"): "candidates criteria folds lasso_cv",
    ("numerics", "numerics.inference"): "aggregation conditional least_squares orthonormal "
    "permutation strata",
    ("numerics", "stats"): "multiplicity",
    ("numerics.inference", "stats"): "multiplicity",
    ("metrics", "stats"): "influence quantiles uncertainty",
    ("numerics", "numerics.correlation"): "groups neighbours von_mises",
    ("data", "data.readers"): "delimited frames header text workbook",
    ("data", "data.prepare"): "encoding products redundancy",
    ("engine", "engine.crews"): "dispatch watch",
    ("engine", "engine.scheduling"): "schedule stopping",
    ("study", "study.config"): "compose grid overrides scaffold yaml_files",
    ("study", "study.components"): "adapters data_files fingerprint plugins roster targets",
    ("study", "study.execute"): "plan replicate seeds surroundings",
    ("analysis", "analysis.query"): "coverage entries export failures recorded relabel relevel",
    ("analysis", "analysis.stats"): "published ranking summary",
    ("analysis", "analysis.tables"): "pivot render",
    ("analysis.report", "pages.report"): "page payload write",
    ("cli", "cli.writing"): "merge",
    ("selection", "selection.output"): "figure report tables wording",
}
# Each released module, and the modules that now hold its names.
MOVED = {
    **{
        f"{old}.{name}".lstrip("."): f"{new}.{name}"
        for (old, new), names in _REFILED.items()
        for name in names.split()
    },
    "analysis.report": "pages.report.write",
    "analysis.slicing": "analysis.query.slicing cube.where",
    "analysis.tables": "analysis.tables.study",
    "data.identifiers": "data.prepare.identifiers data.prepare.joining",
    "data.plink": "data.readers.genotypes.bed data.readers.genotypes.pedigree",
    "data.reading": "data.readers.detect",
    "data.usable": "data.prepare.usable data.prepare.codes",
    "engine.dashboard": "engine.dashboard.page",
    "methods.base": "core.checks core.seeding",
    "methods.glm.families": "numerics.glm.null",
    "methods.glm.paths": "numerics.lasso.solve",
    "methods.stages": "core.stages",
    "metrics.base": "core.metric",
    "numerics.lasso": "numerics.lasso.solve",
    "numerics.lasso.batched": "numerics.lasso.lockstep",
    "numerics.ridge": "numerics.ridge.fit numerics.inference.least_squares",
    "numerics.ridge_path": "numerics.ridge.path",
    "selection.result": "selection.run",
    "study.catalog": "study.config.catalog study.components.component",
    "study.components": "study.components.component",
    "study.config": "study.config.settings",
    "study.config.limits": "cube.limits",
    "study.execute.outputs": "study.execute.outputs core.entry",
    "study.limits": "cube.limits",
    "study.outputs": "study.execute.outputs core.entry",
}


def _holder(module: str, name: str) -> ModuleType | None:
    """The module that now has this name of a released one."""
    homes = MOVED.get(module.removeprefix("sievelab."), "")
    found = (importlib.import_module(f"sievelab.{home}") for home in homes.split())
    return next((each for each in found if name in vars(each)), None)


def with_current_targets(value: Any) -> Any:
    """A config or a cube's attributes with each target under its present name, at any depth."""
    if isinstance(value, list):
        return [with_current_targets(each) for each in value]
    if not isinstance(value, dict):
        return value
    renamed = {key: with_current_targets(each) for key, each in value.items()}
    for key in value.keys() & {"_target_", "target"}:
        module, _, name = str(value[key]).rpartition(".")
        if module.startswith("sievelab.") and (holder := _holder(module, name)):
            renamed[key] = f"{holder.__name__}.{name}"
    return renamed


class Forwarder(MetaPathFinder):
    """Imports a module of `MOVED`, still there or not, so that it has its released names."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not fullname.startswith("sievelab.") or fullname.removeprefix("sievelab.") not in MOVED:
            return None
        spec = PathFinder.find_spec(fullname, path) or ModuleSpec(fullname, None)
        spec.loader = _Loader(fullname, spec.origin or "")
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def forward(name: str) -> Any:
            # Python asks a package for its submodules in this way too, before it imports them.
            is_part = PathFinder.find_spec(name, vars(module).get("__path__", []))
            if not (is_part or name.startswith("_")) and (holder := _holder(self.name, name)):
                return getattr(holder, name)
            raise AttributeError(f"module '{self.name}' has no attribute '{name}'")

        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = forward
