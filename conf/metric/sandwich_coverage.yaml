description: The true support lies between the selected and the screened set
result_version: 1
better_when: higher
_target_: sievelab.metrics.support.sandwich_coverage
