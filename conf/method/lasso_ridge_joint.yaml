description: Lasso, then ridge on its support, tuned on the error of the refit (L&R)
result_version: 2
_target_: sievelab.PostLasso
refit: ridge
tuning: joint
