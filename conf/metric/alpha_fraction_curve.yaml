description: Each alpha of a Lasso's grid over the largest
result_version: 1
_target_: sievelab.metrics.tuning.alpha_fraction_curve
