description: Adaptive lasso with OLS weights, by nested cross-validation
result_version: 2
_target_: sievelab.AdaptiveLasso
initial: ols
tuning: nested
