description: Area under the ROC curve on new rows of a binomial response
result_version: 1
mean_is_rate: true
better_when: higher
_target_: sievelab.metrics.prediction.auc
