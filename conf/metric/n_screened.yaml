description: Number of variables that pass the screen
result_version: 1
_target_: sievelab.metrics.selection.n_screened
