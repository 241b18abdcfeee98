description: Lasso screen, least-squares cleaning, t-tests
result_version: 2
_target_: sievelab.ScreenAndClean
cleaner: ols
cv: 10
level: 0.05
correction: bh
