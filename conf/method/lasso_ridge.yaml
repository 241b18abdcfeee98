description: Cross-validated Lasso, then ridge on its support (L+R)
result_version: 1
_target_: sievelab.PostLasso
refit: ridge
