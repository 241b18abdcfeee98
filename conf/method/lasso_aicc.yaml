description: Lasso tuned by the corrected Akaike criterion
result_version: 2
_target_: sievelab.CriterionLasso
criterion: aicc
