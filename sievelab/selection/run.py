"""Variable selection on a user's own data."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sievelab.core.stages import sharing_stages
from sievelab.data.dataset import load_dataset
from sievelab.data.names import Caution
from sievelab.data.options import as_names, read_options
from sievelab.data.readers.detect import Source
from sievelab.selection import DEFAULT_METHOD, FAMILY_METHOD, SET_METHOD
from sievelab.selection.families import (
    asked_family,
    family_notes,
    problems_by_method,
    settle_family,
)
from sievelab.selection.fitting import (
    adapt_to_columns,
    caveats,
    check_shape,
    fit_method,
    marginal_pvalues,
    set_up,
)
from sievelab.selection.groups import Groups, check_groups_are_used, label_variables, read_groups
from sievelab.selection.inputs import prepare
from sievelab.selection.result import Findings
from sievelab.selection.sets import describe_sets

logger = logging.getLogger(__name__)


class Selection(Findings):
    """What `sievelab.select` found in your data.

    Start with `selected` and `sets`. `to_frame()` gives a table with a row for each method and
    variable, and `write_report(path)` a page. Arrays have a value for every input variable.

    Attributes
    ----------
    selected : the names that the first method selects, in the file's order
    sets : lists of names, each claimed to hold a true variable and with its likeliest first. They
        are those of the first method that gives any
    fits : a `Fit` by method name. A fit's `estimator` saw only the variables in `fitted_columns`,
        and after them the covariates if it models another family than the Gaussian
    found_sets : by method name, for the methods that give sets
    caveats : by method name, why its nominal rate may not hold here
    notes : what was dropped, filled or encoded, and the methods' warnings
    names : the variables' names
    marginal_pvalues : from one t-test a variable, adjusted for the covariates alone
    fitted_columns : the indices of the variables that the methods saw
    originals : each variable's own number, or that of the earlier variable that it duplicates
    remarks : why a variable was left out, if it was
    loci : each variable's `chromosome`, `position` and `allele`, if the file gives them; or None
    source, response, covariates : the names of the data, the response and the covariates
    event : the event column, if the response is a time
    n_samples, seed : the number of rows that were used, and the seed

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> data = pd.DataFrame(rng.normal(size=(200, 4)), columns=["age", "bmi", "dose", "salt"])
    >>> data["pressure"] = 3 * data["age"] + 2 * data["salt"] + rng.normal(size=200)
    >>> selection = sievelab.select(data, "pressure", method="ar_clean")
    >>> table = selection.to_frame()
    >>> table.loc[table["adjusted_p_value"] < 0.01, "variable"].tolist()
    ['age', 'salt']
    """

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file with the findings and a figure."""
        from sievelab.selection.output.report import write_report  # matplotlib is slow to import

        write_report(self, path)


def select(
    data: Source,
    response: str,
    *,
    method: Any = DEFAULT_METHOD,
    family: str | None = None,
    event: str | None = None,
    level: float | None = None,
    seed: int = 0,
    phenotypes: Source | Sequence[Source] | None = None,
    covariates: Sequence[str] | str = (),
    interactions: Sequence[str] | str = (),
    groups: Groups | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] = lambda step: None,
    **options: Any,
) -> Selection:
    """Select the variables of a file or DataFrame that explain a response.

    Parameters
    ----------
    data : a DataFrame or a file's path, with a row for each sample and a column for each variable
    response : a column of `data` or of `phenotypes`
    method : a built-in method's name or a scikit-learn selector, or a list of them. By default
        `multi_clean`, with the sets of `signal_sets` beside it in `Selection.sets`
    family : "binomial", "poisson" or "cox", for the methods that model one. The default method is
        then `glm_lasso`
    event : the column that says whether each time in `response` ended in an event. It implies "cox"
    level : the nominal error rate; by default the method's own, 0.05
    seed : seeds the methods' random splits and draws
    phenotypes : a file or DataFrame, or a list of them, joined to `data` by sample id
    covariates : columns that stay in the model, unpenalised and untested. "PC1,PC2" and "PC*"
        name several
    interactions : columns, or patterns such as "rs*", whose pairwise products are added
    groups : for a method that tests groups, in place of its clusters: a file or DataFrame with
        the columns `variable` and `group`, or a dict from variable to group
    settings : further parameters of the methods, such as `{"correction": "holm"}`
    progress : called with a few words as each step starts
    options : how to read the files. For the columns: `id`, `ignore`, `keep`, `categorical`,
        `numeric`, `positive` and `transform`. For missing values: `missing` and `na`. For a file's
        form: `transpose`, `encoding`, `separator`, `decimal`, `header_line`, `sheet`,
        `phenotype_sheet`, `hidden` and `max_memory`. `sievelab.data.options.ReadOptions` explains
        each

    Returns
    -------
    selection : a `Selection`, with the names in `selected` and all the numbers in `to_frame()`

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> data = pd.DataFrame(rng.normal(size=(200, 4)), columns=["age", "bmi", "dose", "salt"])
    >>> data["pressure"] = 3 * data["age"] + 2 * data["salt"] + rng.normal(size=200)
    >>> sievelab.select(data, "pressure", level=0.05).selected
    ['age', 'salt']
    """
    event = None if event is None else str(event)
    family = asked_family(family, event)
    if method is DEFAULT_METHOD and family not in (None, "gaussian"):
        method = FAMILY_METHOD
    methods = method if isinstance(method, list | tuple) else [method]
    estimators = set_up(methods, level, seed, settings or {})
    family = settle_family(estimators, family, event)
    beside = {}
    if method is DEFAULT_METHOD:
        shared = {key: x for key, x in (settings or {}).items() if key in ("level", "n_jobs")}
        beside = set_up([SET_METHOD], level, seed, shared)
    if groups is not None:
        check_groups_are_used(estimators, settings or {})
        groups = read_groups(groups)
    progress("Reading the data")
    dataset = load_dataset(
        data,
        str(response),
        phenotypes=phenotypes,
        covariates=as_names(covariates),
        interactions=as_names(interactions),
        options=read_options(options),
        family=family,
        event=event,
    )
    problem = prepare(dataset, all(getattr(x, "takes_lazy", False) for x in estimators.values()))
    about: dict[str, Any] = {
        "source": dataset.source,
        "response": dataset.response,
        "event": dataset.event,
        "covariates": dataset.covariate_names,
        "n_samples": len(dataset.y),
        "names": dataset.names,
        "loci": dataset.loci,
    }
    notes = [*dataset.notes, *problem.notes, *family_notes(estimators, family, dataset)]
    labels = None
    if groups is not None:
        labels, on_groups = label_variables(groups, dataset.names, problem.originals)
        notes += on_groups
    adapt_to_columns(estimators, problem, labels)
    problems = problems_by_method(estimators | beside, dataset, problem)
    del dataset  # Its matrix is as large as the problem's.
    check_shape(estimators | beside, problems)
    for note in notes:
        logger.log(logging.WARNING if isinstance(note, Caution) else logging.INFO, note)
    fits = {}
    with sharing_stages(problem.X, problem.y):
        for number, (name, estimator) in enumerate((estimators | beside).items(), start=1):
            progress(f"Fitting {name} ({number} of {len(estimators) + len(beside)})")
            fits[name], warned = fit_method(name, estimator, problems[name])
            for message in warned:
                logger.warning(message)
            notes += warned
    marginal = marginal_pvalues(problem)
    found_sets = {
        name: describe_sets(fit, problem, marginal)
        for name, fit in fits.items()
        if fit.set_number is not None
    }
    fits |= {name: found.fit for name, found in found_sets.items()}
    return Selection(
        **about,
        seed=seed,
        fits={name: fits[name] for name in estimators},
        found_sets=found_sets,
        fitted_columns=problem.columns,
        marginal_pvalues=marginal,
        originals=problem.originals,
        remarks=tuple(problem.remarks),
        notes=tuple(notes),
        caveats=caveats(estimators, problems),
    )
