description: Cross-validated error at each alpha
result_version: 1
_target_: sievelab.metrics.tuning.cv_error_curve
