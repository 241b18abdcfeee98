description: Cross-validated Lasso, then adaptive ridge on its support (L+A)
result_version: 2
_target_: sievelab.PostLasso
refit: adaptive_ridge
