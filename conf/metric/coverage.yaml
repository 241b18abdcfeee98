description: Whether the interval of the first estimand or coefficient holds the truth
result_version: 1
_target_: sievelab.metrics.estimand.coverage
