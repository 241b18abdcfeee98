description: Multi-split p-values from least squares on 50 halvings
result_version: 2
_target_: sievelab.MultiSplit
level: 0.05
cleaner: ols
