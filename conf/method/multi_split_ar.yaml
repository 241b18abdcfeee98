description: Multi-split p-values from adaptive-ridge cleaning on 50 halvings
result_version: 2
_target_: sievelab.MultiSplit
level: 0.05
cleaner: adaptive_ridge
