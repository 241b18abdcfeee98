"""Choosing one of a sequence of models by its deviance on rows that it was not fitted to."""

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
from sievelab.methods.glm.candidates import Choice, Data
from sievelab.methods.stages import warn
from sievelab.numerics.linalg.scaling import standardize_for_lasso
from sievelab.numerics.tuning.folds import check_cv, make_folds


class TunedModel(Regressor):
    """A subclass writes `_tune`, which lets its `Candidates` choose.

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
        Z, mean, scale = standardize_for_lasso(X)
        held, seed = self._held_out(validation), seed_from(self.random_state)
        if held is not None:
            held = (held[0] - mean) / scale, held[1]
        choice = self._tune(Z, y, held, seed)
        coef, self.deviance_path_ = choice.model[:-1] / scale, choice.deviances
        self._set_model(coef, 0 if self._family == "cox" else choice.model[-1] - mean @ coef)
        return self

    def predict(self, X: Any) -> Floats:
        """The expected response, such as the probability of a 1; for Cox data, the hazard ratio."""
        return families.mean_response(self._family, super().predict(X))

    def _tune(self, Z: Floats, y: Floats, held: Data | None, seed: int) -> Choice:
        """Choose a model of the standardised columns, and store the chosen parameters."""
        raise NotImplementedError

    def _folds(self, n: int, held: Data | None, seed: int) -> list[Fold]:
        return [] if held else make_folds(n, self.cv or min(10, n), seed)

    def _keep_alpha(self, grid: Floats, choice: Choice) -> None:
        self.alpha_, self.alphas_ = float(grid[choice.step]), grid[: len(choice.deviances)]
        if choice.step == len(grid) - 1 > 0:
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
