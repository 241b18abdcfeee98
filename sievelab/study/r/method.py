"""A function in an R file, as a scikit-learn estimator."""

import copy
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import InputError
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.outcome import read_fit
from sievelab.core.seeding import seed_from
from sievelab.study.components.arguments import VARIABLES, Arguments, Variables
from sievelab.study.components.plugins import STUDY_FOLDER
from sievelab.study.r.files import (
    PROVIDED,
    RFiles,
    Survey,
    digest,
    find_file,
    locate_files,
    read_files,
)
from sievelab.study.r.labels import stand_in_names
from sievelab.study.r.results import Reader
from sievelab.study.r.second_call import may_need_names, names_helped
from sievelab.study.r.session import Reply, RError, Session, current_session
from sievelab.study.r.to_r import as_list, as_matrix

_OWN_PARAMETERS = ("file", "function", "random_state")


class RMethod(SelectorMixin, BaseEstimator):
    """A method that is a function in an R file.

    The function gets X and y, and `family`, `validation` or a design's extras if it has arguments
    of those names. It returns a logical mask, indices from 1, columns' names, coefficients, or a
    named list with fields of `Fit` and any extras.

    Parameters
    ----------
    file : the R file. It is read at once, with the files that it sources
    function : the function's name
    random_state : seeds R before each fit
    arguments : further arguments of the function
    """

    takes_whole_sample = True
    # A cube may record a hash of an instance's attributes, so one sets this only if it must.
    _survey = Survey()
    _as_written: dict[str, str] | None = None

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

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, the function's further arguments among them."""
        return {name: getattr(self, name) for name in _OWN_PARAMETERS} | self.arguments

    def set_params(self, **changed: Any) -> Self:
        """Change parameters. Any other name is an argument of the function."""
        for name, value in changed.items():
            if name == "file":
                self._read(value)
            elif name in _OWN_PARAMETERS:
                setattr(self, name, value)
            else:
                self.arguments = self.arguments | {name: value}
        return self

    def fit(self, X: Any = None, y: Any = None, **data: Any) -> Self:
        """Call the function. Of `data`, it gets what it has an argument for."""
        variables = data.pop(VARIABLES, Variables())
        names = variables.names
        if X is not None:
            X = validate_data(self, X, dtype=np.float64, ensure_all_finite=False)
            if hasattr(self, "feature_names_in_"):
                names = tuple(self.feature_names_in_)
        p = X.shape[1] if X is not None else len(names) if names else None
        reader = Reader(p, names, X, single_numbers=not variables.have_truth)
        fit = read_fit(self._result(reader, y, data), p, single_numbers=True)
        for name, form in PER_VARIABLE.items():
            self.__dict__.pop(form.attribute, None)
            if form.attribute.isidentifier() and getattr(fit, name) is not None:
                setattr(self, form.attribute, getattr(fit, name))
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
        return replace(self.result_, estimator=self)

    def code_files(self) -> dict[str, str]:
        """A hash of each file's text, by name."""
        hashes = {name: digest(text) for name, text in (self._as_written or self._texts).items()}
        if self._survey.paths:  # a new file in a folder that it sources is a change too
            sourced = sorted(path.name for path in self._survey.paths.values())
            hashes[f"the files that {os.fspath(self.file)} sources"] = digest(repr(sourced))
        return hashes

    def r_files(self) -> RFiles:
        """The files that it has read."""
        return locate_files(self._texts, self.path, self._survey)

    def check_here(self) -> None:
        """Raise `InputError` unless R on this machine can load the function."""
        with closing(Session()) as session:
            try:
                self._arguments_in(session)
            except RError as error:
                raise InputError(f"R cannot load {self.file}: {error}") from error

    def _read(self, file: str | os.PathLike[str]) -> None:
        self.file, self.path = file, find_file(file, STUDY_FOLDER.get()).resolve()
        if provided := PROVIDED.get().get(os.fspath(file)):
            self.path, self._texts = provided.paths[os.fspath(file)], provided.texts
            survey, self._as_written = provided.survey, provided.as_written
        else:
            self.__dict__.pop("_as_written", None)
            self._texts, survey = read_files(os.fspath(file), self.path)
        if survey.paths or survey.listings or "_survey" in vars(self):
            self._survey = survey
        self._key = "".join(self.code_files().values())

    def _result(self, reader: Reader, y: Any, data: dict[str, Any]) -> Any:
        """What the function returns. One that needs names which X lacks is called again with some.

        X cannot always have them: code such as `coef(lm(y ~ X))["X1"]` counts on its having none.
        """
        seed = seed_from(self.random_state) % 2**31
        first = self._call(seed, _offered(reader.X, y, reader.names, data))
        if reader.names is None and reader.p and may_need_names(reader, first, self._texts):
            named = replace(reader, names=stand_in_names(reader.p))
            second = self._call(seed, _offered(reader.X, y, named.names, data))
            if names_helped(named, first, second):
                return named.read(second.delivered())
        return reader.read(first.delivered())

    def _call(self, seed: int, offered: dict[str, Any]) -> Reply:
        session = current_session((self.path, *self._texts, self._key))
        positional, named = self._arguments_in(session).bind(offered)
        call = (self.function, seed, as_list(positional), named | self.arguments)
        return session.reply_to("call", *call)

    def _arguments_in(self, session: Session) -> Arguments:
        """Load the files if this process has not, and read the function's arguments."""
        if session.formals is None:
            try:
                session.ask("load", self._texts, str(self.path.parent), self._survey.listings)
            except RError:
                session.close()  # or the next attempt would start from half of this one
                raise
            session.formals = {}
        if self.function not in session.formals:
            session.formals[self.function] = session.ask("formals", self.function).content
        return Arguments.of_names(session.formals[self.function], filled=self.arguments)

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
        further = "".join(f", {name}={value!r}" for name, value in self.arguments.items())
        return f"RMethod({os.fspath(self.file)!r}, {self.function!r}{further})"


def _offered(X: Any, y: Any, names: Sequence[str] | None, data: dict[str, Any]) -> dict[str, Any]:
    def response(values: Any) -> Any:
        # glmnet and ncvreg know a survival response by these names.
        is_survival = data.get("family") == "cox" and np.ndim(values) == 2
        return as_matrix(values, ("time", "status")) if is_survival else values

    offered = data | {"X": X if X is None else as_matrix(X, names), "y": response(y)}
    if held := data.get("validation"):
        held_X = held[0] if held[0] is None else as_matrix(held[0], names)
        offered["validation"] = {"X": held_X, "y": response(held[1])}
    return {name: value for name, value in offered.items() if value is not None}
