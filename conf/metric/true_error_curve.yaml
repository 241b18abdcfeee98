description: Exact prediction error at each alpha
result_version: 1
_target_: sievelab.metrics.tuning.true_error_curve
