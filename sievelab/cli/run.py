"""Run or resume a study, print its summary and write its report."""

import argparse
from typing import TYPE_CHECKING

from sievelab.core.errors import InputError
from sievelab.core.runtime.garbage import libraries_spared

if TYPE_CHECKING:
    from sievelab.engine.forecast import Forecast


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="key=value",
        help="study=NAME or study=FILE, then overrides in Hydra's grammar",
    )
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="changes nothing: a sweep is always an axis"
    )
    parser.add_argument(
        "-c", "--cfg", choices=("job", "all"), help="print the composed study as YAML, and stop"
    )
    parser.add_argument("--resolve", action="store_true", help="changes nothing: --cfg resolves")
    parser.add_argument(
        "--debug",
        action="store_true",
        help="run inline, and enter the debugger at the first failure",
    )
    parser.epilog = (
        "Common keys: replicates=500, seed=1, grid.n=250,500, grid.method=ar_clean, "
        "out=PATH, cluster=local|inline|existing|slurm|kubernetes, cluster.workers=4, "
        "time_limit=SECONDS, precision.metric=sensitivity precision.se=0.01, retry_failed=true, "
        "recompute=NAME, report=false, dry_run=true."
    )


def execute(args: argparse.Namespace) -> int:
    from sievelab import api
    from sievelab.core.runtime.allocator import share_one_heap
    from sievelab.study.config.overrides import parse_override
    from sievelab.study.config.settings import load_config

    studies = [each for each in args.settings if each.startswith("study=")]
    if not studies:
        raise InputError("Name a study: sievelab run study=NAME. `sievelab list` shows them.")
    overrides = [each for each in args.settings if each not in studies]
    if args.debug:
        overrides = [word for word in overrides if not word.startswith(("cluster=", "cluster."))]
        overrides += ["cluster=inline", "cluster.debug=true"]
    study = str(parse_override(studies[-1]).value)
    config = load_config(study, overrides)
    if args.cfg:
        print(config.as_yaml(), end="")
        return 0
    if config.dry_run:
        from sievelab.engine.forecast import forecast

        _print_forecast(forecast(api.plan_of(config)))
        return 0
    share_one_heap()
    cube, failed = api.run_config(config)
    with libraries_spared():
        from sievelab.analysis.tables.study import study_tables_text
        from sievelab.analysis.verdicts.verify import tally_of_values

        print("\n\n".join(filter(None, [study_tables_text(cube), tally_of_values(cube)])))
    return 1 if failed else 0


def _print_forecast(forecast: "Forecast") -> None:
    from dask.utils import format_bytes

    shape = " × ".join(f"{dim} {size:,}" for dim, size in forecast.sizes.items())
    print(f"cells:       {forecast.cells}")
    print(f"tasks:       {forecast.tasks} ({forecast.fits} fits)")
    size = format_bytes(round(forecast.stored_bytes))
    print(f"cube size:   about {size} in {forecast.files:,} files ({shape})")
    print(f"core-hours:  about {forecast.core_hours:.2g}, from {forecast.pilot_tasks} pilot tasks")
    for axis, routes in forecast.routing.items():
        print(f"{f'grid.{axis}:':<12} {routes}")
    for error in forecast.pilot_errors:
        print(f"failed in the pilot: {error}")
