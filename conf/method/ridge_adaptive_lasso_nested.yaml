description: Adaptive lasso with ridge weights, by nested cross-validation
result_version: 2
_target_: sievelab.AdaptiveLasso
initial: ridge
tuning: nested
