description: One t-test for each variable alone, on all rows
result_version: 1
_target_: sievelab.Univariate
level: 0.05
correction: bh
