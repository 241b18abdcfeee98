description: The share of the true variables that lie in a set
result_version: 1
mean_is_rate: true
better_when: higher
_target_: sievelab.metrics.sets.set_sensitivity
