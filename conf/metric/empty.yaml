description: Nothing is selected
result_version: 1
follows_from: [selection]
better_when: lower
_target_: sievelab.metrics.selection.empty
