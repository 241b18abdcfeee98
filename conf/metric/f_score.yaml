description: Harmonic mean of precision and recall, over non-empty models
result_version: 1
mean_is_rate: true
follows_from: [selection, truth]
better_when: higher
_target_: sievelab.metrics.selection.f_score
