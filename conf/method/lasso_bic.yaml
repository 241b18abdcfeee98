description: Lasso tuned by BIC
result_version: 1
_target_: sievelab.CriterionLasso
criterion: bic
