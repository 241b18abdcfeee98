description: Lasso by the one-standard-error rule, then ridge on its support
result_version: 2
_target_: sievelab.PostLasso
refit: ridge
rule: 1se
