description: Standard deviation of the first estimate over replicates
result_version: 1
_target_: sievelab.metrics.estimand.empirical_se
