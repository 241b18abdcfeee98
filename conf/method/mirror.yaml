description: Mirror statistics on one split
result_version: 2
_target_: sievelab.MirrorStatistics
level: 0.05
n_splits: 1
