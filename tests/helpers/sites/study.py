"""A study that shows where it runs, and goes slowly until the test lets it finish."""

import json

import zarr

import sievelab
from tests.helpers.counts import STATES
from tests.helpers.processes import count_done, wait_for
from tests.helpers.studies import assert_same_cube, run_here, write_study

PLUGIN = """
import os, pathlib, socket, time

def gated(X, y):
    folder = pathlib.Path({folder!r})
    if not (folder / "open").exists():
        (folder / "seen" / socket.gethostname()).write_text(os.environ.get("TMPDIR", ""))
        time.sleep(1)
    return top(X, y)
"""


def fetched_on(host, url):
    fetch = f"import urllib.request as r; print(r.urlopen({url!r}, timeout=60).read().decode())"
    return host.run("python", "-c", fetch)


def live_state(host, link):
    """What the live page at this link is told."""
    return json.loads(fetched_on(host, f"{link}-live.json"))


class GatedStudy:
    def __init__(self, folder, cube=None):
        self.folder, self.cube = folder, cube or folder / "cube.zarr"
        (folder / "seen").mkdir()
        self.file = write_study(
            folder,
            PLUGIN.format(folder=str(folder)),
            replicates=300,
            grid={"method": ["gated", "coin"]},
            methods={"gated": {"_target_": "own.gated"}},
        )

    def hosts(self):
        """Each host that has begun a replicate, with its scratch folder."""
        return {path.name: path.read_text() for path in (self.folder / "seen").iterdir()}

    def wait_for_hosts(self, count):
        wait_for(lambda: len(self.hosts()) >= count, 200)

    def wait_for_progress(self):
        """The number of finished entries, once it has grown."""
        before = count_done(self.cube)
        return wait_for(lambda: (now := count_done(self.cube)) > before and now, 200, pause=1)

    def count_unfinished(self):
        """The replicates that lack a fit. The quick method runs ahead of the gated one."""
        return int((sievelab.open_cube(self.cube).status != STATES["done"]).any("method").sum())

    def let_finish(self):
        (self.folder / "open").touch()

    def assert_same_as_a_local_run(self):
        run_here(self.file, out=self.folder / "local.zarr")
        # A pod reads its study from another folder, and the cube says so.
        zarr.open_group(self.cube).attrs["plugin_folder"] = str(self.folder)
        assert_same_cube(self.cube, self.folder / "local.zarr", but_for_files=True)
