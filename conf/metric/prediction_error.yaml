description: Exact mean squared error on a new row
result_version: 1
better_when: lower
_target_: sievelab.metrics.estimation.prediction_error
