description: Cross-validated Lasso on half of the rows, with no cleaning
result_version: 2
_target_: sievelab.ScreenAndClean
cleaner: none
cv: 10
