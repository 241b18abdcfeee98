description: Lasso tuned by BIC
result_version: 2
_target_: sievelab.CriterionLasso
criterion: bic
