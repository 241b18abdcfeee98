description: Screen and clean for a binomial response
result_version: 2
_target_: sievelab.LogisticScreenAndClean
level: 0.05
correction: bh
