description: Harmonic mean of precision and recall, over non-empty models
result_version: 1
_target_: sievelab.metrics.selection.f_score
