description: The sum of 1 / size over the true sets, over the number of true variables
result_version: 1
mean_is_rate: true
better_when: higher
_target_: sievelab.metrics.sets.resolution_power
