"""Variable selection on a user's own data."""


class _Default(str):
    """A method's name that can be told, by `is`, from the same name given by the user."""


# By default, and only then, the sets of `SET_METHOD` are shown beside it.
DEFAULT_METHOD: str = _Default("multi_clean")
SET_METHOD = "signal_sets"
# It takes the default's place where the response is of another family than the Gaussian.
FAMILY_METHOD = "glm_lasso"
