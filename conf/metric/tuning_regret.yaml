description: Exact error of the chosen model less that of the best alpha tried
result_version: 1
better_when: lower
_target_: sievelab.metrics.tuning.tuning_regret
