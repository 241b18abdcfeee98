description: Squared distance between the estimated and the true coefficients
result_version: 1
better_when: lower
_target_: sievelab.metrics.estimation.coefficient_error
