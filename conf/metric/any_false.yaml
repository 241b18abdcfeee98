description: Any false selection; its mean is the family-wise error rate
result_version: 1
follows_from: [selection, truth]
better_when: lower
_target_: sievelab.metrics.selection.any_false
