description: The mean size of the sets
result_version: 1
better_when: lower
_target_: sievelab.metrics.sets.set_size
