description: Lasso by the one-standard-error rule, then adaptive ridge on its support
result_version: 2
_target_: sievelab.PostLasso
refit: adaptive_ridge
rule: 1se
