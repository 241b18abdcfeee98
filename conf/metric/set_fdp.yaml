description: False sets over all sets; a set is true if it holds a true variable
result_version: 1
mean_is_rate: true
_target_: sievelab.metrics.sets.set_fdp
