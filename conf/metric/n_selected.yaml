description: Number of selected variables
result_version: 1
_target_: sievelab.metrics.selection.n_selected
