description: Forward selection, stopped by BIC
result_version: 1
_target_: sievelab.Stepwise
