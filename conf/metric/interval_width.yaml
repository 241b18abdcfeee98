description: Mean width of a fit's intervals
result_version: 1
better_when: lower
_target_: sievelab.metrics.intervals.interval_width
