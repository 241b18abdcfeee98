"""Explore a finished or growing cube in the browser."""

import argparse
import signal
import sys
from contextlib import suppress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE", help="a cube's path, such as results/NAME.zarr")
    parser.add_argument("--port", type=int, default=0, metavar="N", help="default: a free one")


def execute(args: argparse.Namespace) -> None:
    from sievelab.pages.explorer.server import explore

    with explore(args.cube, args.port) as explorer, suppress(KeyboardInterrupt):
        # A shell starts a command in the background with this signal ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        print(explorer.url, flush=True)
        tunnel = f"ssh -L {explorer.port}:127.0.0.1:{explorer.port} THIS_HOST"
        advice = f"Open that address; from another machine, after `{tunnel}`. Ctrl-C stops."
        print(advice, file=sys.stderr)
        explorer.wait()
