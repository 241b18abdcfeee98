description: Adaptive-ridge cleaning with the standard F-test, which is not calibrated
result_version: 2
_target_: sievelab.ScreenAndClean
cleaner: adaptive_ridge
test: f
cv: 10
level: 0.05
correction: bh
