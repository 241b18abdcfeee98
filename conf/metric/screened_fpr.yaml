description: False positive rate of unadjusted tests among screened variables, pooled
result_version: 1
follows_from: [selection, truth]
better_when: lower
_target_: sievelab.metrics.selection.screened_fpr
