"""The Lasso and the elastic net, for each family of response."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_up_to_one
from sievelab.methods.base import ColumnWeights
from sievelab.methods.glm.candidates import Choice, Data
from sievelab.methods.glm.paths import NetPath
from sievelab.methods.glm.tuned import TunedModel
from sievelab.numerics.glm.nets import elastic_net
from sievelab.numerics.lasso.solve import alpha_grid, check_grid


@dataclass(repr=False, eq=False)
class PenalizedGLM(ColumnWeights, TunedModel):
    """The Lasso or elastic net for a Gaussian, binary, count or survival response.

    It minimises `deviance / (2n) + alpha * sum(w_j (r |b_j| + (1 - r) b_j² / 2))`.

    Columns are standardised, and alpha is that of the least held-out deviance. Tied Cox times are
    treated by Breslow's rule. `fit(X, y, validation=(X_new, y_new))` tunes on a validation set,
    and `predict(X)` gives the expected response, or for Cox data the hazard ratio.

    Parameters
    ----------
    family : "gaussian", "binomial", "poisson" or "cox". None is the sample's in a study, and
        otherwise "gaussian"
    l1_ratio : r, above 0, and 1 for the Lasso
    weights : w, of shape (p,), from 0 (unpenalised) to infinity (left out); by default 1
    cv : by default the validation set if there is one, else 10 folds. "validation" insists on
        one, and anything that `LassoCV` takes ignores it
    n_alphas, floor : the grid, as in `LassoCV`
    early_stop : end cross-validation once the deviance has clearly turned upwards, unless a path on
        all rows finds a better model ahead
    random_state : seeds the folds

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model at `alpha_`, on the scale of the link and in the units of X
    alpha_ : the chosen penalty
    alphas_, deviance_path_ : the alphas tried, and their deviances of shape (n_alphas, 1)

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 20))
    >>> y = rng.binomial(1, 1 / (1 + np.exp(-2 * X[:, 0] + 2 * X[:, 1])))
    >>> model = sievelab.PenalizedGLM("binomial", random_state=0).fit(X, y)
    >>> model.get_support()[:2].tolist()
    [True, True]
    >>> np.sign(model.coef_[:2]).tolist()
    [1.0, -1.0]
    """

    takes_lazy = True

    family: str | None = None
    _: KW_ONLY
    l1_ratio: float = 1.0
    weights: Any = None
    cv: Any = None
    n_alphas: int = 100
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_grid(self.n_alphas, self.floor)
        check_up_to_one("l1_ratio", self.l1_ratio)
        self._given_weights(p)

    def _tune(self, Z: Floats, y: Floats, held: Data | None, seed: int) -> Choice:
        net = elastic_net(self._family, Z, y, self.l1_ratio, self._given_weights(Z.shape[1]))
        grid = alpha_grid(net.largest_alpha, self.n_alphas, self.floor, Z.shape)
        candidates = NetPath(self._family, grid, net)
        choice = candidates.choose(self._folds(len(y), held, seed), held, self.early_stop)
        self._keep_alpha(grid, choice)
        return choice
