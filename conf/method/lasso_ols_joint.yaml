description: Lasso, then OLS on its support, tuned on the error of the refit (L&O)
result_version: 2
_target_: sievelab.PostLasso
refit: ols
tuning: joint
