"""Small cubes in the documented layout, with made-up but consistent contents."""

import numpy as np
import xarray as xr
from scipy import stats

from sievelab.core.entry import Status
from sievelab.cube.layout import FORMAT_VERSION, Layout, Output

AXES = {"design": ["ind", "block"], "n": [50, 100], "rho": [0.5, 0.8]}
KINDS = {
    "fdp": "mean",
    "sensitivity": "mean",
    "precision": "mean",
    "any_false": "proportion",
    "screened_fpr": "ratio",
}


def bh_selection(pvalues, screened, level):
    """SciPy's Benjamini-Hochberg among the screened variables, along the last axis."""
    selected = np.zeros(pvalues.shape, dtype=bool)
    for entry in np.ndindex(pvalues.shape[:-1]):
        if (tested := screened[entry]).any():
            selected[entry][tested] = stats.false_discovery_control(pvalues[entry][tested]) <= level
    return selected


def made_up_cube(config=None, methods=("ar_clean", "weak", "screen"), replicates=12, p=10):
    """Methods share their noise. The last has no p-values, and `ind` does not depend on rho."""
    rng = np.random.default_rng(0)
    dims = [*AXES, "method", "replicate"]
    data_id = np.array([[[0, 0], [1, 1]], [[2, 3], [4, 5]]])
    true = np.arange(p) < 3
    shared = rng.standard_normal((6, 1, replicates, p))
    own = rng.standard_normal((6, len(methods), replicates, p))
    effect = np.linspace(2.5, 1.5, len(methods))[:, None, None] * true
    z = (effect + 0.9 * shared + 0.44 * own)[data_id]
    pvalues, screened = stats.norm.sf(z), np.broadcast_to((shared > -1)[data_id], z.shape)
    selected = bh_selection(pvalues, screened, 0.1)
    selected[..., -1, :, :] = screened[..., -1, :, :]
    pvalues = np.where(screened, pvalues, 1.0)
    pvalues[..., -1, :, :] = z[..., -1, :, :] = np.nan
    size, hits = selected.sum(-1), (selected & true).sum(-1)
    has_tests = np.where(np.isnan(z[..., 0]), np.nan, 1)
    nulls = (screened & ~true).sum(-1) * has_tests
    rejected = ((pvalues <= 0.1) & ~true).sum(-1) * has_tests
    scalars = {
        "status": np.full(size.shape, Status.DONE, dtype=np.int8),
        "seconds": rng.uniform(0.01, 0.02, size.shape),
        "error": np.full(size.shape, "", dtype=object),
        "warning": np.full(size.shape, "", dtype=object),
        "fdp": (size - hits) / np.maximum(size, 1),
        "sensitivity": hits / 3,
        "precision": hits / np.where(size, size, np.nan),
        "any_false": (size > hits).astype(float),
        "screened_fpr": rejected / np.where(nulls, nulls, np.nan),
        "screened_fpr_numerator": rejected,
        "screened_fpr_denominator": nulls,
    }
    per_variable = {
        "selected": selected.astype(np.int8),
        "screened": screened.astype(np.int8),
        "p_value": pvalues,
        "statistic": z,
        "true_coefficient": np.broadcast_to(true, z.shape).astype(float),
    }
    cell_id = data_id[..., None] * len(methods) + np.arange(len(methods))
    cube = xr.Dataset(
        {name: (dims, values) for name, values in scalars.items()}
        | {name: ([*dims, "variable"], values) for name, values in per_variable.items()}
        | {"path": ([*dims, "step"], z[..., :4].cumsum(-1), {"kind": "curve"})},
        AXES
        | {"method": list(methods), "replicate": np.arange(replicates)}
        | {"cell_id": (dims[:-1], cell_id), "data_id": (dims[:-2], data_id)},
    )
    for name, kind in KINDS.items():
        cube[name].attrs["kind"] = kind
    settings = {name: {"settings": {"level": 0.1, "correction": "bh"}} for name in methods[:-1]}
    return cube.assign_attrs(
        format_version=FORMAT_VERSION,
        study="made_up",
        seed=0,
        versions={"numpy": np.__version__},
        axes=list(AXES),
        config={"description": "Made-up numbers", "grid": AXES, "snr_scale": "amplitude"}
        | (config or {}),
        designs={name: {"arguments": {}} for name in AXES["design"]},
        methods=settings | {methods[-1]: {"settings": {}}},
        metrics={name: {"target": f"sievelab.metrics.selection.{name}"} for name in KINDS},
    )


def mark(cube, status, error="", **where):
    """Give some entries another status. Their old values stay, as after a write that was cut."""
    cube["status"].loc[where] = status
    cube["error"].loc[where] = error


def saved(cube, folder):
    """Write a cube to a Zarr store and give its path."""
    entry = cube.status.dims
    outputs = {
        name: Output(
            "str" if array.dtype == object else array.dtype.name,
            *array.dims[len(entry) :],
            attrs=array.attrs,
        )
        for name, array in cube.drop_vars("status").items()
    }
    levels = {dim: cube[dim].values.tolist() for dim in entry[:-1]}
    widths = {dim: size for dim, size in cube.sizes.items() if dim not in entry}
    layout = Layout(levels, cube.sizes["replicate"], widths, outputs)
    names = np.full((cube.sizes["design"], widths["variable"]), "", dtype=object)
    cube = cube.assign_coords(variable_name=(("design", "variable"), names))
    cube = cube.assign_coords({dim: layout.labels(dim) for dim in levels})
    cube.assign_attrs(layout.to_attrs()).to_zarr(
        folder / "made_up.zarr", consolidated=False, zarr_format=3
    )
    return folder / "made_up.zarr"


def unfinished(cube):
    """With failures and pending fits, and a cell whose one replicate leaves pooling no error."""
    mark(cube, Status.PENDING, design="block", n=100, rho=0.8, replicate=cube.replicate[1:])
    mark(cube, Status.PENDING, design="block", n=50, replicate=cube.replicate[7:])
    mark(cube, Status.FAILED, "ValueError: no", method="weak", design="ind", replicate=0)
    return cube
