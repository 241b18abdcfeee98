"""Choosing one of a sequence of models by its deviance on rows that it was not fitted to."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_array, check_X_y

from sievelab.core.arrays import Floats, Fold
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.sample import FAMILIES
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Regressor, check_rows
from sievelab.methods.glm import families
from sievelab.methods.stages import warn
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.tuning.folds import check_cv, make_folds

# A path may end once its deviance is this far above the least, so many steps after it.
_CLEAR_RISE, _PATIENCE = 1.02, 15

Data = tuple[Floats, Floats]


class TunedModel(Regressor):
    """A subclass writes `_grid` and `_path`, on standardised columns, and `_keep`.

    Its `cv` is None for the validation set if `fit` gets one and 10 folds if not, "validation" to
    insist on one, or anything that `LassoCV` takes.
    """

    cv: Any
    random_state: Any

    @property
    def _family(self) -> str:
        return getattr(self, "family", None) or "gaussian"

    def check(self, n: int, p: int) -> None:
        check_choice("family", self._family, FAMILIES)
        check_rows(n, 2, type(self).__name__)
        if self.cv is not None and not self._insists():
            check_cv(self.cv, n)

    def fit(self, X: Any, y: Any, validation: tuple[Any, Any] | None = None) -> Self:
        """Fit to X of shape (n, p) and y, of shape (n, 2) for Cox data and otherwise (n,).

        `validation` is a further pair (X, y) to tune on. The model is then fitted without it.
        """
        X, y = self._checked_response(X, y)
        self.check(*X.shape)
        Z, mean, scale = standardize(X)
        grid, held = self._grid(Z, y), self._held_out(validation)
        if held is None:
            folds = make_folds(len(y), self.cv or min(10, len(y)), seed_from(self.random_state))
            steps = self._cross_validated(Z, y, grid, folds)
        else:
            steps = self._validated(Z, y, grid, ((held[0] - mean) / scale, held[1]))
        self.deviance_path_ = self._follow(steps)
        step, variant = divmod(int(self.deviance_path_.argmin()), self.deviance_path_.shape[1])
        model = next(islice(self._path(Z, y, grid[: step + 1]), step, None))[variant]
        coef = model[:-1] / scale
        self._set_model(coef, 0 if self._family == "cox" else model[-1] - mean @ coef)
        self._keep(grid, step, variant)
        return self

    def predict(self, X: Any) -> Floats:
        """The expected response, such as the probability of a 1; for Cox data, the hazard ratio."""
        return families.mean_response(self._family, super().predict(X))

    def _grid(self, Z: Floats, y: Floats) -> Any:
        """The tuning parameter's values, from the simplest model on."""
        raise NotImplementedError

    def _path(self, Z: Floats, y: Floats, grid: Any) -> Iterator[Floats]:
        """For each value in turn, models of shape (variants, p + 1), the intercept last."""
        raise NotImplementedError

    def _keep(self, grid: Any, step: int, variant: int) -> None:
        """Store the chosen parameters."""
        raise NotImplementedError

    def _keep_alpha(self, grid: Floats, step: int) -> None:
        self.alpha_, self.alphas_ = float(grid[step]), grid[: len(self.deviance_path_)]
        if step == len(grid) - 1 > 0:
            warn("Tuning chose the smallest alpha of the grid. A lower floor may fit better.")

    def _insists(self) -> bool:
        return isinstance(self.cv, str) and self.cv == "validation"

    def _checked_response(self, X: Any, y: Any) -> Data:
        if self._family == "cox":
            y = check_array(y, dtype=np.float64, ensure_2d=False, input_name="y")
            families.check_response("cox", y)
            return self._checked_data(X, y[:, 1])[0], y
        X, y = self._checked_data(X, y)
        families.check_response(self._family, y)
        return X, y

    def _held_out(self, validation: tuple[Any, Any] | None) -> Data | None:
        if validation is None and self._insists():
            raise InputError(
                "cv='validation' needs a validation set. Give the design n_validation, or call "
                "fit(X, y, validation=(X_new, y_new))."
            )
        if validation is None or not (self.cv is None or self._insists()):
            return None
        if not isinstance(validation, tuple | list) or len(validation) != 2:
            raise InputError("validation must be a pair (X, y).")
        X, y = check_X_y(*validation, dtype=np.float64, multi_output=self._family == "cox")
        if X.shape[1] != self.n_features_in_:
            raise InputError(
                f"The validation X has {X.shape[1]} columns, and X has {self.n_features_in_}."
            )
        families.check_response(self._family, y := y.astype(float))
        return X, y

    def _deviance(self, models: Floats, Z: Floats, y: Floats) -> Floats:
        return families.mean_deviance(self._family, y, models[:, :-1] @ Z.T + models[:, -1:])

    def _validated(self, Z: Floats, y: Floats, grid: Any, held: Data) -> Iterator[Floats]:
        return (self._deviance(models, *held) for models in self._path(Z, y, grid))

    def _cross_validated(
        self, Z: Floats, y: Floats, grid: Any, folds: list[Fold]
    ) -> Iterator[Floats]:
        def on_fold(train: Any, test: Any) -> Iterator[Floats]:
            rows = np.concatenate([train, test])
            for models in self._path(Z[train], y[train], grid):
                if self._family != "cox":
                    yield len(test) * self._deviance(models, Z[test], y[test])
                    continue
                # A small fold has few rows at risk, so its share is found as a difference
                # (Verweij and van Houwelingen, 1993).
                both = len(rows) * self._deviance(models, Z[rows], y[rows])
                yield both - len(train) * self._deviance(models, Z[train], y[train])

        judged = sum(len(fold.test) for fold in folds)
        each_fold = zip(*(on_fold(*fold) for fold in folds), strict=True)
        return (np.sum(deviances, axis=0) / judged for deviances in each_fold)

    def _follow(self, steps: Iterator[Floats]) -> Floats:
        """The deviances, of shape (steps, variants), as far as they are worth computing."""
        found, least, best = [], np.inf, 0
        for step, deviances in enumerate(steps):
            found.append(np.where(np.isnan(deviances), np.inf, deviances))
            if found[-1].min() < least:
                least, best = found[-1].min(), step
            has_turned = step - best >= _PATIENCE and found[-1].min() > _CLEAR_RISE * least
            if has_turned and getattr(self, "early_stop", False):
                break
        return np.array(found)
