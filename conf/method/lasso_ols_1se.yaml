description: Lasso by the one-standard-error rule, then OLS on its support
result_version: 2
_target_: sievelab.PostLasso
refit: ols
rule: 1se
