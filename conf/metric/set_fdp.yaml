description: False sets over all sets; a set is true if it holds a true variable
result_version: 1
mean_is_rate: true
better_when: lower
_target_: sievelab.metrics.sets.set_fdp
