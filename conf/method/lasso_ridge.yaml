description: Cross-validated Lasso, then ridge on its support (L+R)
result_version: 2
_target_: sievelab.PostLasso
refit: ridge
