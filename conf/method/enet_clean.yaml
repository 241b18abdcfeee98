description: Elastic-net screen whose penalty carries into the cleaning, permutation F-test
result_version: 1
_target_: sievelab.ScreenAndClean
cleaner: adaptive_ridge
screen_l1_ratio: 0.5
cv: 10
level: 0.05
correction: bh
n_permutations: null
