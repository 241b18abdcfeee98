description: Adaptive lasso with OLS weights, by standard cross-validation
result_version: 2
_target_: sievelab.AdaptiveLasso
initial: ols
tuning: standard
