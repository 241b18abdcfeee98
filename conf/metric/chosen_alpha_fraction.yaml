description: The chosen alpha over the largest
result_version: 1
_target_: sievelab.metrics.tuning.chosen_alpha_fraction
