description: Adaptive lasso with Lasso weights, by standard cross-validation
result_version: 2
_target_: sievelab.AdaptiveLasso
initial: lasso
tuning: standard
