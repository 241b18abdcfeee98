description: Lasso tuned by generalised cross-validation
result_version: 2
_target_: sievelab.CriterionLasso
criterion: gcv
