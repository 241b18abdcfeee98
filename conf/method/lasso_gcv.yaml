description: Lasso tuned by generalised cross-validation
result_version: 1
_target_: sievelab.CriterionLasso
criterion: gcv
