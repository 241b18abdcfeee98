description: Mirror statistics on 50 splits, combined by inclusion rate
result_version: 2
_target_: sievelab.MirrorStatistics
level: 0.05
n_splits: 50
