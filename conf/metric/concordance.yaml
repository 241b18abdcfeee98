description: Harrell's concordance index on new rows
result_version: 1
mean_is_rate: true
_target_: sievelab.metrics.prediction.concordance
