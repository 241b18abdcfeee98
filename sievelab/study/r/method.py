"""A function in an R file, as a scikit-learn estimator."""

import copy
import os
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.estimands import Estimands
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.levels import LEVELS
from sievelab.core.outcome import read_fit
from sievelab.core.records import with_fields
from sievelab.core.seeding import seed_from
from sievelab.study.components.arguments import LAZY_EXTRAS, VARIABLES, Arguments, Variables
from sievelab.study.r.analysis import SIMDESIGNS, Analysis, takes_only_dat
from sievelab.study.r.drawn import Drawn
from sievelab.study.r.function import CONDITION, DAT, RFunction
from sievelab.study.r.labels import stand_in_names
from sievelab.study.r.reported import read_reported
from sievelab.study.r.results import Reader
from sievelab.study.r.second_call import may_need_names, names_helped
from sievelab.study.r.session import Reply
from sievelab.study.r.to_r import as_list, data_for_r

_ATTRIBUTES = {
    name: form.attribute for name, form in PER_VARIABLE.items() if form.attribute.isidentifier()
}


class RMethod(RFunction, SelectorMixin, BaseEstimator):
    """A method that is a function in an R file.

    The function gets X and y, and `family`, `validation` or a design's extras if it has arguments
    of those names. It returns a logical mask, indices from 1, columns' names, coefficients, or a
    named list with fields of `Fit` and any extras.

    With an `RDesign` it may take `dat`, `condition` and `fixed_objects`, as SimDesign's `Analyse`
    does. The named numbers that it then returns are stored as metrics.

    Parameters
    ----------
    file : the R file. It is read at once, with the files that it sources
    function : the function's name
    random_state : seeds R before each fit
    arguments : further arguments of the function, by their names in R

    Attributes
    ----------
    result_ : after `fit(X, y)`, all that the function returned, as a `Fit`. `get_support()` gives
        its selection, with indices from 0
    coef_, pvalues_, se_, lower_, upper_ : these and the other arrays of a `Fit`, where it gave them
    intercept_, extras_ : the intercept, and what it returned that is no field of a `Fit`

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import sievelab
    >>> _ = Path("top.R").write_text("top <- function(X, y, k) order(-abs(cor(X, y)))[1:k]")
    >>> X = np.random.default_rng(0).normal(size=(100, 10))
    >>> method = sievelab.RMethod("top.R", "top", k=2).fit(X, X[:, 0] + X[:, 4])
    >>> method.get_support(indices=True).tolist()
    [0, 4]
    """

    takes_whole_sample = True
    own_parameters = ("file", "function", "random_state")

    def __init__(
        self,
        file: str | os.PathLike[str],
        function: str,
        *,
        random_state: Any = None,
        **arguments: Any,
    ) -> None:
        self.function, self.random_state, self.arguments = function, random_state, arguments
        self._read(file)

    def in_study(self) -> Self | Analysis:
        """What a study calls in its place."""
        is_plain = type(self) is RMethod and self.random_state is None
        if is_plain and LEVELS in self.arguments and takes_only_dat(self.formals(), self.arguments):
            return Analysis(self.file, self.function, **self.arguments)
        return self

    def fit(self, X: Any = None, y: Any = None, **data: Any) -> Self:
        """Call the function. Of `data`, it gets what it has an argument for."""
        variables = data.pop(VARIABLES, Variables())
        names = variables.names
        if X is not None:
            X = validate_data(self, X, dtype=np.float64, ensure_all_finite=False)
            if hasattr(self, "feature_names_in_"):
                names = tuple(self.feature_names_in_)
        estimands = names if isinstance(names, Estimands) else None
        p = X.shape[1] if X is not None and not estimands else len(names) if names else None
        reader = Reader(p, names, X, single_numbers=not variables.have_truth)
        result = self._result(reader, y, data, variables.count)
        fit = read_fit(result, p, True, estimands, has_columns=X is not None)
        for name, attribute in _ATTRIBUTES.items():
            self.__dict__.pop(attribute, None)
            if getattr(fit, name) is not None:
                setattr(self, attribute, getattr(fit, name))
        self.result_, self.intercept_, self.extras_ = fit, fit.intercept, fit.extras
        return self

    def predict(self, X: Any) -> Floats:
        """The linear predictor, for a function that gave coefficients."""
        check_is_fitted(self, "coef_", msg="%(name)s is not fitted, or gave no coefficients.")
        return validate_data(self, X, reset=False) @ self.result_.coef + self.intercept_

    @property
    def sets_(self) -> list[Indices]:
        """The sets that the function gave, counted from 0; or else each selected variable."""
        if self.result_.selected is None and self.result_.set_number is None:
            raise AttributeError(f"The R function '{self.function}' gave no sets or selection.")
        return self.result_.sets

    def as_fit(self) -> Fit:
        """All that the function returned."""
        return with_fields(self.result_, estimator=self)

    def _result(self, reader: Reader, y: Any, data: dict[str, Any], count: int | None) -> Any:
        """What the function returns. One that needs names which X lacks is called again with some.

        X cannot always have them: code such as `coef(lm(y ~ X))["X1"]` counts on its having none.
        """
        seed, drawn = seed_from(self.random_state) % 2**31, data.pop(LAZY_EXTRAS, None)
        reply, taken = self._call(seed, reader, y, data, drawn)
        if taken:
            self.returned_ = reply.serialized
            return read_reported(replace(reader, p=reader.p or count), reply, CONDITION in taken)
        if reader.names is None and reader.p and may_need_names(reader, reply, self._texts):
            named = replace(reader, names=stand_in_names(reader.p))
            second, _ = self._call(seed, named, y, data, drawn)
            if names_helped(named, reply, second):
                reader, reply = named, second
        self.returned_ = reply.serialized
        return reader.read(reply.delivered())

    def _call(
        self, seed: int, reader: Reader, y: Any, data: dict[str, Any], drawn: Drawn | None
    ) -> tuple[Reply, set[str]]:
        """R's reply, and which of `condition` and `dat` the function took in SimDesign's sense."""
        session, formals = self.loaded()
        own = self._own_arguments()
        columns = reader.names.columns if isinstance(reader.names, Estimands) else reader.names
        offered = data_for_r(reader.X, y, columns, data)
        if drawn is None:
            positional, named = Arguments.of_names([*formals], own).bind(offered)
            call = (self.function, seed, as_list(positional), named | own)
            return session.reply_to("call", *call), set()
        offered = drawn.offered_to_r(offered, columns)
        if LEVELS in self.arguments:
            offered[CONDITION] = self.arguments[LEVELS]
        filled = self._given(formals, {x: offered[x] for x in offered.keys() & SIMDESIGNS})
        arguments = Arguments.of_names([*formals], filled)
        positional, named = arguments.bind(offered)
        taken = {CONDITION, DAT} & filled.keys() - own.keys()
        if DAT not in taken and not (positional or named):
            # As X would be, the data is the first argument under any name.
            for name in [name for name in arguments.names if formals[name]][:1]:
                named, taken = {name: offered[DAT]}, taken | {DAT}
        sent = drawn.for_process(self.process_key)
        call = (self.function, seed, as_list(positional), named | filled)
        return session.reply_to("call", *call, sent), taken

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        if self.result_.selected is None:
            raise ValueError(f"The R function '{self.function}' gave no selection.")
        return self.result_.selected

    def __sklearn_clone__(self) -> Self:
        """The copy keeps the text, since a worker may not have the file."""
        unfitted = object.__new__(type(self))
        unfitted.__dict__.update({k: x for k, x in vars(self).items() if not k.endswith("_")})
        return copy.deepcopy(unfitted)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return RFunction.__repr__(self)
