description: Whether a non-empty selection has no false variable
result_version: 1
better_when: higher
_target_: sievelab.metrics.support.full_precision
