"""Simulation studies for high-dimensional variable selection."""

import importlib
import sys
from typing import Any

from sievelab.core.moved import MOVED, Forwarder

__version__ = "0.2.0"
sys.meta_path.insert(0, Forwarder())

# Names load on first use, so that `sievelab --help` imports no heavy library.
_PUBLIC = {
    "AcSel": "methods.acsel",
    "AdaptiveGLM": "methods.glm.adaptive",
    "AdaptiveLasso": "methods.adaptive_lasso",
    "BestSubsets": "methods.glm.subsets",
    "CriterionLasso": "methods.criteria",
    "DesparsifiedLasso": "methods.competitors",
    "DistilledCRT": "methods.competitors",
    "Fit": "core.fit",
    "IPSS": "methods.competitors",
    "InputError": "core.errors",
    "Knockoffs": "methods.competitors",
    "LassoCV": "methods.lasso",
    "LogisticScreenAndClean": "methods.glm.logistic_clean",
    "MirrorStatistics": "methods.multi_split",
    "MultiClean": "methods.multi_clean",
    "MultiSplit": "methods.multi_split",
    "NaiveAcSel": "methods.acsel",
    "NotApplicableError": "core.errors",
    "PenalizedGLM": "methods.glm.penalized",
    "PostLasso": "methods.post_lasso",
    "RDesign": "study.r.design",
    "RMethod": "study.r.method",
    "RMetric": "study.r.metric",
    "RelaxedLasso": "methods.glm.relaxed",
    "Replay": "engine.replay",
    "RunError": "core.errors",
    "Sample": "core.sample",
    "ScreenAndClean": "methods.screen_and_clean",
    "Selection": "selection.run",
    "SievelabWarning": "core.errors",
    "SignalSets": "methods.signal_sets",
    "SplitAdaptiveLasso": "methods.wasserman_roeder",
    "StabilitySelection": "methods.stability",
    "Stepwise": "methods.criteria",
    "Study": "study.definition",
    "Univariate": "methods.pvalues",
    "WassermanRoeder": "methods.wasserman_roeder",
    "archive": "supplement.archive",
    "available": "study.config.catalog",
    "builtin_method": "study.components.component",
    "compare": "analysis.stats.summary",
    "describe": "supplement.ademp",
    "dry_run": "api",
    "edit": "study.storing.edit",
    "explore": "pages.explorer.server",
    "export": "analysis.query.export",
    "import_results": "importing.run",
    "lasso_path": "numerics.lasso.solve",
    "merge": "cube.merge",
    "metric": "core.metric",
    "open_cube": "cube.reader",
    "performance": "analysis.stats.performance",
    "plot": "analysis.plot",
    "report": "pages.report.write",
    "run": "api",
    "select": "selection.run",
    "solve": "analysis.stats.solve",
    "status": "analysis.query.failures",
    "summarize": "analysis.stats.summary",
    "verify": "analysis.verdicts.verify",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name in MOVED:
        return importlib.import_module(f"sievelab.{name}")
    if name not in _PUBLIC:
        raise AttributeError(f"module 'sievelab' has no attribute '{name}'")
    return getattr(importlib.import_module(f"sievelab.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
