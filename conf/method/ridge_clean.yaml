description: Lasso screen, plain ridge cleaning, permutation F-test
result_version: 2
_target_: sievelab.ScreenAndClean
cleaner: ridge
cv: 10
level: 0.05
correction: bh
n_permutations: null
