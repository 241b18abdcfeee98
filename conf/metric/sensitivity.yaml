description: Share of the true variables that are selected
result_version: 1
_target_: sievelab.metrics.selection.sensitivity
