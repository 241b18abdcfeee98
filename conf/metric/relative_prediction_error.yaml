description: Exact prediction error over the noise variance; 1 for the true coefficients
result_version: 1
better_when: lower
_target_: sievelab.metrics.estimation.relative_prediction_error
