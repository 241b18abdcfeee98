description: Number of variables that pass the screen
result_version: 1
follows_from: [selection]
_target_: sievelab.metrics.selection.n_screened
