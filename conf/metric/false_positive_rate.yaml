description: Share of the null variables that are selected
result_version: 1
better_when: lower
_target_: sievelab.metrics.support.false_positive_rate
