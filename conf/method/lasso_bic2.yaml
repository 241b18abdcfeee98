description: Lasso tuned by BIC, with the variance of its two-variable model
result_version: 2
_target_: sievelab.CriterionLasso
criterion: bic2
