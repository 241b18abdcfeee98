description: Root mean squared error of the first estimate
result_version: 1
better_when: lower
_target_: sievelab.metrics.estimand.rmse
