"""A cube with all that made it, as one zip file for a journal."""

import copy
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.tables.render import render
from sievelab.core.errors import InputError
from sievelab.cube.location import Location
from sievelab.cube.provenance import refuse_imported
from sievelab.cube.reader import open_cube
from sievelab.pages.report.write import write_report
from sievelab.supplement import readme
from sievelab.supplement.ademp import describe
from sievelab.supplement.credentials import MARK, without_credentials
from sievelab.supplement.cube_copy import copy_arrays, finish_copy, refuse_if_changed
from sievelab.supplement.software import r_versions, requirements
from sievelab.supplement.study_file import study_text
from sievelab.supplement.study_files import StudyFiles
from sievelab.supplement.styles import StyleFiles
from sievelab.supplement.unlisted import list_files
from sievelab.supplement.zipping import check_target, zipped_into

logger = logging.getLogger(__name__)
PathLike = str | os.PathLike[str]


def archive(
    cube: PathLike,
    out: PathLike,
    *,
    data: bool = True,
    per_variable: bool = True,
    include: Sequence[PathLike] = (),
    plugins: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Pack a study and its results into one zip file, as a supplement for a journal.

    It holds the cube, the study, the Python, R and data files as they were run, the recorded
    versions, the description, the report, checksums and a README. Whatever has changed or gone
    since the run is logged as a warning, and stands in the README.

    Parameters
    ----------
    cube : the cube's path or URL. It is only read
    out : the zip file
    data, per_variable : whether to hold the data files, and the per-variable arrays
    include : further files or folders to hold
    plugins : the study's folder, if it has moved
    overwrite : whether to replace `out` if it exists

    Returns
    -------
    path : that of the zip file

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("paper", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> path = sievelab.archive("results/paper.zarr", "supplement.zip")
    >>> path.name, path.exists()
    ('supplement.zip', True)
    """
    if not isinstance(cube, str | os.PathLike):
        raise InputError("An archive is made of a whole cube. Give its path.")
    source, target = Location.of(cube), _local_file(out)
    check_target(target, overwrite)
    if source.is_local and target.resolve().is_relative_to(source.path):
        raise InputError(f"{target} lies inside the cube. Choose another --out.")
    given = [include] if isinstance(include, str | os.PathLike) else include
    added = [_existing(path, "--include") for path in given]
    moved_to = None if plugins is None else _existing(plugins, "--plugins")
    stamp, original = source.stamp(), open_cube(cube)
    refuse_imported(
        original.attrs,
        source.name,
        "it has no study to archive. Publish the table with the code that made it; `sievelab "
        "report` and `sievelab describe` write the other parts of a supplement.",
    )
    name = re.sub(r"^\W+|[^\w.-]+", "_", str(original.attrs["study"]))
    with zipped_into(target, overwrite) as folder:
        cube_path = folder / f"{name}.zarr"
        layout = copy_arrays(source, cube_path, per_variable)
        refuse_if_changed(source, stamp)
        attrs = copy.deepcopy(original.attrs)
        notes = list_files(source, original, attrs, moved_to)
        files = StudyFiles(source, attrs, moved_to, added)
        files.write(folder, data)
        clean = without_credentials(attrs)
        if clean != attrs:
            notes.append(
                f"In the study's settings, {MARK} stands for what looks like a credential."
            )
        config = clean["config"]
        styles = StyleFiles(config, source, [moved_to] if moved_to else [])
        notes += styles.write(folder)
        notes += finish_copy(
            source, cube_path, clean | {"config": styles.at_copies(config)}, layout
        )
        copied = open_cube(cube_path)
        copied.encoding["source"] = cube_path.name  # for the commands that the report shows
        dropped = [str(array) for array in original.data_vars if array not in copied]
        study = f"{files.study_folder}/{name}.yaml"
        if (folder / study).exists():  # The author has added the original.
            study = f"{files.study_folder}/{name}_recorded.yaml"
        contents = readme.Contents(cube_path.name, study, Entries(copied), files, dropped, notes)
        whole = _with_arrays(copied, original, dropped)
        whole.attrs["config"] = styles.at_originals(config)
        write_report(whole, folder / readme.REPORT)
        way_up = os.path.relpath(".", files.study_folder)
        _write_texts(folder, contents, clean | {"config": styles.at_copies(config, way_up)})
        cautions = readme.cautions(contents)
    _log(files, cautions)
    return target


def _local_file(out: PathLike) -> Path:
    if "://" in os.fspath(out):
        raise InputError("An archive is written to a local file. Give --out FILE.zip.")
    return Path(out).expanduser()


def _existing(path: PathLike, flag: str) -> Path:
    whole = Path(os.path.abspath(Path(path).expanduser()))
    if not whole.exists():
        raise InputError(f"There is nothing at {path}. Check the path after {flag}.")
    return whole


def _with_arrays(copied: xr.Dataset, original: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The copy, with these arrays read from the original, so that the report has every figure."""
    whole = copied.assign({name: original[name].variable for name in names})
    own = {name: original[name].variable for name in original.coords if name not in copied.coords}
    whole = whole.assign_coords(own)
    whole.attrs, whole.encoding = dict(copied.attrs), copied.encoding
    return whole


def _write_texts(folder: Path, contents: readme.Contents, attrs: dict[str, Any]) -> None:
    cube = contents.entries.cube
    texts = {
        "README.md": readme.readme(contents),
        f"{readme.DESCRIPTION}.md": describe(cube),
        f"{readme.DESCRIPTION}.tex": describe(cube, format="latex"),
        contents.study: study_text(attrs, contents.files),
        readme.REQUIREMENTS: requirements(attrs),
    }
    if (in_r := r_versions(attrs)).rows:
        texts[readme.R_VERSIONS] = render(in_r, "csv")
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _log(files: StudyFiles, cautions: list[str]) -> None:
    """The author must see which data is about to be published."""
    held = [item.place for item in files.items if item.is_data and item.place]
    logger.info(f"Data files in the archive: {', '.join(held) or 'none'}.")
    for caution in cautions:
        logger.warning(caution)
