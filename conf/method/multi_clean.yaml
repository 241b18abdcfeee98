description: Adaptive-ridge cleaning cross-fitted over 20 splits, each variable tested against its neighbours
result_version: 2
_target_: sievelab.MultiClean
level: 0.05
