description: Mean deviance on new rows, in the sample's family
result_version: 1
better_when: lower
_target_: sievelab.metrics.prediction.deviance
