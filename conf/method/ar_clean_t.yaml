description: Adaptive-ridge cleaning with the standard t-test, which is not calibrated
result_version: 2
_target_: sievelab.ScreenAndClean
cleaner: adaptive_ridge
test: t
cv: 10
level: 0.05
correction: bh
