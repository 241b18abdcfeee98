description: Sensitivity of unadjusted tests among screened variables, pooled
result_version: 1
follows_from: [selection, truth]
better_when: higher
_target_: sievelab.metrics.selection.screened_sensitivity
