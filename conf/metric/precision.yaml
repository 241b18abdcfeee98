description: Share of selections that are true, over non-empty models
result_version: 1
_target_: sievelab.metrics.selection.precision
