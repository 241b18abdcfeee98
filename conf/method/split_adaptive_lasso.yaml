description: Lasso on one half and adaptive lasso on the other, both by leave-one-out
result_version: 2
_target_: sievelab.SplitAdaptiveLasso
