"""Running a study from start to report."""

import logging
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from sievelab.errors import InputError
from sievelab.garbage import collection_paused
from sievelab.logs import logging_to_stderr
from sievelab.study.config import load_config

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from sievelab.engine.forecast import Forecast
    from sievelab.study.plan import Plan

logger = logging.getLogger(__name__)


def run(
    study: str | os.PathLike[str], overrides: Sequence[str] = (), client: "Client | None" = None
) -> "xr.Dataset":
    """Run or resume a study, write its report, and return its cube, opened lazily.

    Parameters
    ----------
    study : a bundled name, a name in `./studies`, or the path of a YAML file
    overrides : as on the command line, such as `["replicates=50", "grid.n=250,500"]`
    client : a Dask client to use, and leave open, in place of the study's `cluster`
    """
    # A program that has set up logging decides for itself what to show.
    with nullcontext() if logger.hasHandlers() else logging_to_stderr():
        plan = prepare(study, overrides)
        if plan.config.dry_run:
            raise InputError("A dry run makes no cube. Call sievelab.dry_run(study, overrides).")
        return carry_out(plan, client)[0]


def dry_run(study: str | os.PathLike[str], overrides: Sequence[str] = ()) -> "Forecast":
    """A study's cells, tasks, cube size and core-hours. Writes nothing and starts no cluster."""
    from sievelab.engine.forecast import forecast

    return forecast(prepare(study, overrides))


@collection_paused()
def prepare(study: str | os.PathLike[str], overrides: Sequence[str] = ()) -> "Plan":
    """Check all of a study, its report included, and lay out its work."""
    # Imports wait until the config has passed, so that a typing slip is answered at once.
    config = load_config(Path(study) if isinstance(study, os.PathLike) else study, overrides)
    from sievelab.analysis.spec import check_report_spec
    from sievelab.study.plan import make_plan

    check_report_spec(config.recorded())
    return make_plan(config)


def carry_out(plan: "Plan", client: "Client | None" = None) -> "tuple[xr.Dataset, int]":
    """Run a plan and write its report. Returns the cube and the number of failed entries."""
    from sievelab.cube.reader import open_cube
    from sievelab.engine.driver import run_plan

    failed = run_plan(plan, client)
    cube = open_cube(plan.config.out)
    if plan.config.report:
        from sievelab.analysis.report import write_report

        logger.info(f"Report: {write_report(cube)}")
    if failed:
        logger.warning(
            f"{failed:,} fits have failed. `sievelab status {plan.config.out}` shows why, and "
            "retry_failed=true runs them again."
        )
    return cube, failed
