"""Where a report goes. A run says so before there is one."""

import re
from pathlib import Path

PAGE = "index.html"


def report_folder(source: str, study: str) -> Path:
    """Beside the cube at `source`, or under `results` if that is not on a local disk."""
    source = source.rstrip("/")
    if source and "://" not in source:
        return Path(f"{source.removesuffix('.zarr')}_report")
    name = source.rpartition("/")[2].removesuffix(".zarr") or str(study)
    return Path("results", re.sub(r"[^\w-]", "_", name) + "_report")
