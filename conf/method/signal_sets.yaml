description: Small disjoint sets that each hold a true variable, from a sparse model with a dense background
result_version: 2
_target_: sievelab.SignalSets
level: 0.05
