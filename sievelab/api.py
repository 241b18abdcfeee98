"""Running a study from start to report."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext, suppress
from typing import TYPE_CHECKING, Any

from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, name_of, nested
from sievelab.core.logs import logging_to_stderr
from sievelab.core.runtime.garbage import collection_paused, libraries_spared
from sievelab.engine.clusters.head_start import head_start
from sievelab.study.config.given import config_of, stop_if_reading_script
from sievelab.study.config.settings import EVERYTHING, Config

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from sievelab.engine.forecast import Forecast
    from sievelab.study.definition import Study
    from sievelab.study.execute.plan import Plan

    StudyLike = Study | str | os.PathLike[str]

logger = logging.getLogger(__name__)
_FOR_THE_CUBE = ["sievelab.analysis.query.failures"]
_FOR_THE_REPORT = ["sievelab.pages.report.write", "matplotlib.backends.backend_pdf"]


def run(
    study: "StudyLike", overrides: Sequence[str] = (), client: "Client | None" = None
) -> "xr.Dataset":
    """Run or resume a simulation study, and write its report.

    The results are saved as they come, in a cube at `results/NAME.zarr` unless `out=` says
    otherwise. Running the study again computes only what the cube lacks.

    Parameters
    ----------
    study : a `Study`, a bundled name, a name in `./studies`, or the path of a YAML file
    overrides : as on the command line, such as `["replicates=50", "grid.n=250,500"]`.
        `"cluster=inline"` runs in this process, and `"report=false"` writes no report
    client : a Dask client to use, and leave open, in place of the study's `cluster`

    Returns
    -------
    cube : the results as an xarray Dataset, opened lazily, as by `open_cube`

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("first", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> cube["sensitivity"].mean("replicate").values.ravel().tolist()
    [1.0, 1.0]
    """
    stop_if_reading_script(study, overrides)
    # A program that has set up logging decides for itself what to show.
    with nullcontext() if logger.hasHandlers() else logging_to_stderr():
        config = config_of(study, overrides)
        if config.dry_run:
            raise InputError("A dry run makes no cube. Call sievelab.dry_run(study, overrides).")
        return run_config(config, client)[0]


def dry_run(study: "StudyLike", overrides: Sequence[str] = ()) -> "Forecast":
    """Check a study, and forecast its size and its cost before you run it.

    It times a few replicates as a pilot. It writes nothing and starts no cluster.

    Parameters
    ----------
    study, overrides : as for `run`

    Returns
    -------
    forecast : an object whose attributes count the study's `cells`, its `tasks` (cells times
        replicates) and its `fits`, and give the cube's `sizes` by dimension. `core_hours`,
        `stored_bytes` and `files` are estimated from `pilot_tasks` replicates, whose failures are
        in `pilot_errors`. `routing` says, by axis, which designs and methods get it

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("planned", grid=grid, methods=["univariate", "stepwise"])
    >>> forecast = sievelab.dry_run(study, ["replicates=20"])
    >>> forecast.cells, forecast.tasks, forecast.fits
    (2, 40, 80)
    """
    from sievelab.engine.forecast import forecast

    return forecast(prepare(study, overrides))


def prepare(study: "StudyLike", overrides: Sequence[str] = ()) -> "Plan":
    """Check all of a study, its report included, and lay out its work."""
    return plan_of(config_of(study, overrides))


@collection_paused()
def plan_of(config: Config) -> "Plan":
    """`prepare` for a config."""
    # Imports wait until the config has passed, so that a typing slip is answered at once.
    from sievelab.analysis.restyle import check_study_looks
    from sievelab.analysis.spec import check_report_spec
    from sievelab.study.execute.plan import make_plan

    check_report_spec(config.recorded())
    check_study_looks(config.recorded(), config.levels_in_file("method"))
    return make_plan(config, _stored_levels(config))


def _stored_levels(config: Config) -> dict[str, list[Any]]:
    from sievelab.cube.location import Location

    if EVERYTHING not in config.recompute:
        # There may be no cube yet. What else is wrong with the path, the run itself says.
        with suppress(InputError, KeyError):
            return dict((Location.of(config.out).read_attrs() or {})["layout"]["levels"])
    return {}


def run_config(config: Config, client: "Client | None" = None) -> "tuple[xr.Dataset, int]":
    """Plan a study and carry it out, while local workers get ready."""
    warm_up = _warm_up_r if "sievelab.RDesign" in _texts_in(config.values["designs"]) else None
    warm_up = _warm_up_library if _fits_with_library(config) else warm_up
    with head_start(warm_up) if _is_local(config, client) else nullcontext():
        return carry_out(plan_of(config), client)


def _fits_with_library(config: Config) -> bool:
    """Whether a method is a built-in or scikit-learn's, as far as the config alone shows."""
    for name in as_list(config.values["grid"].get("method")):
        entry = config.values["methods"].get(name_of(name))
        entry = {"_target_": entry} if isinstance(entry, str) else entry
        if not isinstance(entry, dict) or "_target_" not in entry:
            return True
        for text in _texts_in(entry):
            if text.startswith(("sievelab.", "sklearn.")) and text != "sievelab.RMethod":
                return True
    return False


def _texts_in(entry: Any) -> list[str]:
    return [value for value in nested(entry) if isinstance(value, str)]


def _warm_up_r() -> None:
    """Load what talks to R, which brings pandas with it."""
    import sievelab.study.r.ahead  # noqa: F401


def _warm_up_library() -> None:
    """Load what nearly every method needs. The first kernel also starts numba."""
    import numpy as np

    import sievelab.methods.lasso  # noqa: F401
    from sievelab.numerics.linalg.scaling import center

    center(np.zeros(1))


def _is_local(config: Config, client: "Client | None") -> bool:
    return client is None and config.values["cluster"]["_target_"].endswith(".Local")


def carry_out(plan: "Plan", client: "Client | None" = None) -> "tuple[xr.Dataset, int]":
    """Run a plan and write its report. Returns the cube and the number of failed entries."""
    if _is_local(plan.config, client):
        plan.check_here()
    with ExitStack() as stack:
        with collection_paused():
            from sievelab.engine.driver import run_plan
            from sievelab.study.in_process import true_source_shown

            stack.enter_context(libraries_spared())
        stack.enter_context(true_source_shown(plan))
        failed = run_plan(plan, client, _FOR_THE_CUBE + _FOR_THE_REPORT * plan.config.report)
        return _conclude(plan, failed), failed


def _conclude(plan: "Plan", failed: int) -> "xr.Dataset":
    """Write the report, and say what the user should know of the results."""
    from sievelab.cube.reader import open_cube

    cube = open_cube(plan.config.out)
    if plan.config.report:
        from sievelab.pages.report.write import write_report

        logger.info(f"Report: {write_report(cube)}")
    from sievelab.analysis.query.failures import closing_notes

    for note in closing_notes(plan.config.out):
        logger.warning(note)
    if failed:
        count = (
            "1 fit has failed, or has" if failed == 1 else f"{failed:,} fits have failed, or have"
        )
        logger.warning(
            f"{count} a metric that has. `sievelab status {plan.config.out}` shows why. After a "
            "change to a part, add recompute=NAME; to try again as it is, retry_failed=true."
        )
    return cube
