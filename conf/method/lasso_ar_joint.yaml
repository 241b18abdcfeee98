description: Lasso, then adaptive ridge on its support, tuned on the error of the refit (L&A)
result_version: 2
_target_: sievelab.PostLasso
refit: adaptive_ridge
tuning: joint
