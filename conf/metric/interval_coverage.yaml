description: Share of a fit's intervals that hold their true coefficient
result_version: 1
mean_is_rate: true
_target_: sievelab.metrics.intervals.interval_coverage
