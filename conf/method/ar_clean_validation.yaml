description: Adaptive-ridge cleaning after a screen tuned on a validation set (three-way split)
result_version: 2
_target_: sievelab.ScreenAndClean
cleaner: adaptive_ridge
cv: validation
level: 0.05
correction: bh
n_permutations: null
