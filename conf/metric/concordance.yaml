description: Harrell's concordance index on new rows
result_version: 1
mean_is_rate: true
better_when: higher
_target_: sievelab.metrics.prediction.concordance
