description: Cross-validated Lasso, then OLS on its support (L+O)
result_version: 2
_target_: sievelab.PostLasso
refit: ols
