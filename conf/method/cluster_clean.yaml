description: Lasso screen, adaptive-ridge cleaning, permutation tests of clusters, which give sets
result_version: 1
_target_: sievelab.ScreenAndClean
cleaner: adaptive_ridge
test_groups: clusters
cv: 10
level: 0.05
correction: bh
n_permutations: null
