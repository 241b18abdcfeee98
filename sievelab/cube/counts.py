"""How many of a cube's entries are in each state."""

import numpy as np
import xarray as xr

from sievelab.cube.layout import Status

COUNTED = (Status.DONE, Status.FAILED, Status.PENDING, Status.NOT_APPLICABLE)


def count_status(cube: xr.Dataset) -> dict[str, int]:
    """Counts of done, failed, pending and not_applicable, with copies of a cell counted once."""
    ids = cube["cell_id"]
    status = cube["status"].transpose(*ids.dims, ...).to_numpy().reshape(ids.size, -1)
    _, first = np.unique(ids.to_numpy(), return_index=True)
    return count_states(status[first])


def count_states(status: np.ndarray) -> dict[str, int]:
    """How often each of the `COUNTED` states occurs, by its name."""
    return {each.name.lower(): int(np.count_nonzero(status == each)) for each in COUNTED}
