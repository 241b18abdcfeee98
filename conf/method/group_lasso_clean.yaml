description: Group-lasso screen of clusters whose penalty carries into the cleaning, and tests of those clusters
result_version: 1
_target_: sievelab.ScreenAndClean
cleaner: adaptive_ridge
screen_groups: clusters
test_groups: clusters
cv: 10
level: 0.05
correction: bh
n_permutations: null
