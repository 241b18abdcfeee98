description: Standardised coefficients along the path of a Lasso tuned by a criterion
result_version: 2
_target_: sievelab.metrics.path.coefficient_path
