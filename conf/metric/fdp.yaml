description: False discovery proportion, 0 for an empty model; its mean is the FDR
result_version: 1
mean_is_rate: true
follows_from: [selection, truth]
better_when: lower
_target_: sievelab.metrics.selection.fdp
