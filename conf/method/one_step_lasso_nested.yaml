description: Adaptive lasso with Lasso weights, by nested cross-validation
result_version: 2
_target_: sievelab.AdaptiveLasso
initial: lasso
tuning: nested
