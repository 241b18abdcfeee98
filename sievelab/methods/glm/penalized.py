"""The Lasso and the elastic net, for each family of response."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_up_to_one
from sievelab.methods.glm.paths import alpha_grid, import_skglm, largest_alpha, penalized_path
from sievelab.methods.glm.tuned import TunedModel
from sievelab.numerics.lasso.solve import check_grid


@dataclass(repr=False, eq=False)
class PenalizedGLM(TunedModel):
    """Minimises `deviance / (2n) + alpha * (r |b|₁ + (1 - r) |b|² / 2)`, with r the `l1_ratio`.

    Columns are standardised, and alpha is that of the least held-out deviance. Families other
    than the Gaussian need the package skglm. Tied Cox times are treated by Breslow's rule.

    Parameters
    ----------
    family : "gaussian", "binomial", "poisson" or "cox". None is the sample's in a study, and
        otherwise "gaussian"
    l1_ratio : above 0, and 1 for the Lasso
    cv : by default the validation set if there is one, else 10 folds. "validation" insists on
        one, and anything that `LassoCV` takes ignores it
    n_alphas, floor : the grid, as in `LassoCV`
    early_stop : end the path once the deviance is 2% above its least, 15 or more steps after it
    random_state : seeds the folds

    Attributes
    ----------
    coef_, intercept_ : the model at `alpha_`, on the scale of the link and in the units of X
    alphas_, deviance_path_ : the alphas tried, and their deviances of shape (n_alphas, 1)
    """

    family: str | None = None
    _: KW_ONLY
    l1_ratio: float = 1.0
    cv: Any = None
    n_alphas: int = 100
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_grid(self.n_alphas, self.floor)
        check_up_to_one("l1_ratio", self.l1_ratio)
        if self._family != "gaussian":
            import_skglm()

    def _grid(self, Z: Floats, y: Floats) -> Floats:
        largest = largest_alpha(self._family, Z, y, self.l1_ratio)
        return alpha_grid(largest, self.n_alphas, self.floor, Z.shape)

    def _path(self, Z: Floats, y: Floats, grid: Floats) -> Iterator[Floats]:
        return (model[None] for model in penalized_path(self._family, Z, y, grid, self.l1_ratio))

    def _keep(self, grid: Floats, step: int, variant: int) -> None:
        self._keep_alpha(grid, step)
