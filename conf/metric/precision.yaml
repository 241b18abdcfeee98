description: Share of selections that are true, over non-empty models
result_version: 1
mean_is_rate: true
follows_from: [selection, truth]
better_when: higher
_target_: sievelab.metrics.selection.precision
