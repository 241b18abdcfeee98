description: Nothing is selected
result_version: 1
_target_: sievelab.metrics.selection.empty
