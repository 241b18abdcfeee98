"""Run or resume a study, print its summary and write its report."""

import argparse
from typing import TYPE_CHECKING

from sievelab.errors import InputError

if TYPE_CHECKING:
    from sievelab.engine.forecast import Forecast


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="key=value",
        help="study=NAME or study=FILE, then overrides in Hydra's grammar",
    )
    parser.epilog = (
        "Common keys: replicates=500, seed=1, grid.n=250,500, grid.method=ar_clean, "
        "out=PATH, cluster=local|existing|slurm|kubernetes, cluster.workers=4, time_limit=SECONDS, "
        "precision.metric=sensitivity precision.se=0.01, retry_failed=true, recompute=NAME, "
        "report=false, dry_run=true."
    )


def execute(args: argparse.Namespace) -> int:
    from sievelab import api
    from sievelab.study.overrides import parse_override

    studies = [each for each in args.settings if each.startswith("study=")]
    if not studies:
        raise InputError("Name a study: sievelab run study=NAME. `sievelab list` shows them.")
    overrides = [each for each in args.settings if each not in studies]
    plan = api.prepare(str(parse_override(studies[-1]).value), overrides)
    if plan.config.dry_run:
        from sievelab.engine.forecast import forecast

        _print_forecast(forecast(plan))
        return 0
    from sievelab.analysis.tables import study_tables_text

    cube, failed = api.carry_out(plan)
    print(study_tables_text(cube))
    return 1 if failed else 0


def _print_forecast(forecast: "Forecast") -> None:
    from dask.utils import format_bytes

    shape = " × ".join(f"{dim} {size:,}" for dim, size in forecast.sizes.items())
    print(f"cells:       {forecast.cells}")
    print(f"tasks:       {forecast.tasks} ({forecast.fits} fits)")
    print(f"cube size:   about {format_bytes(round(forecast.stored_bytes))} ({shape})")
    print(f"core-hours:  about {forecast.core_hours:.2g}, from {forecast.pilot_tasks} pilot tasks")
    for error in forecast.pilot_errors:
        print(f"failed in the pilot: {error}")
