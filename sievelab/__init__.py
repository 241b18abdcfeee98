"""Simulation studies for high-dimensional variable selection."""

import importlib
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `sievelab --help` imports no heavy library.
_PUBLIC = {
    "AcSel": "methods.acsel",
    "AdaptiveLasso": "methods.adaptive_lasso",
    "CriterionLasso": "methods.criteria",
    "DesparsifiedLasso": "methods.competitors",
    "DistilledCRT": "methods.competitors",
    "Fit": "methods.outcome",
    "InputError": "errors",
    "Knockoffs": "methods.competitors",
    "LassoCV": "methods.lasso",
    "MirrorStatistics": "methods.multi_split",
    "MultiClean": "methods.multi_clean",
    "MultiSplit": "methods.multi_split",
    "NaiveAcSel": "methods.acsel",
    "NotApplicableError": "errors",
    "PostLasso": "methods.post_lasso",
    "Replay": "engine.replay",
    "RunError": "errors",
    "Sample": "designs.sample",
    "ScreenAndClean": "methods.screen_and_clean",
    "SievelabWarning": "errors",
    "SplitAdaptiveLasso": "methods.wasserman_roeder",
    "StabilitySelection": "methods.stability",
    "Stepwise": "methods.criteria",
    "Univariate": "methods.pvalues",
    "WassermanRoeder": "methods.wasserman_roeder",
    "available": "study.catalog",
    "builtin_method": "study.catalog",
    "compare": "analysis.summary",
    "dry_run": "api",
    "export": "analysis.export",
    "lasso_path": "numerics.lasso",
    "metric": "metrics.base",
    "open_cube": "cube.reader",
    "report": "analysis.report",
    "run": "api",
    "select": "selection.run",
    "status": "analysis.failures",
    "summarize": "analysis.summary",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'sievelab' has no attribute '{name}'")
    return getattr(importlib.import_module(f"sievelab.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
