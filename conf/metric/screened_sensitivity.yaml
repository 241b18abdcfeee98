description: Sensitivity of unadjusted tests among screened variables, pooled
result_version: 1
_target_: sievelab.metrics.selection.screened_sensitivity
