description: Number of selected variables
result_version: 1
follows_from: [selection]
_target_: sievelab.metrics.selection.n_selected
