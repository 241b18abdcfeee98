description: True share of the variables whose AcSel confidence index is at least 1 - c0
result_version: 1
better_when: higher
_target_: sievelab.metrics.support.confident_precision
