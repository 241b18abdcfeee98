description: Exact error of the chosen model less its cross-validated error
result_version: 1
_target_: sievelab.metrics.tuning.cv_optimism
