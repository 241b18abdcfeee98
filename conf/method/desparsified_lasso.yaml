description: Desparsified lasso (needs hidimstat)
result_version: 1
_target_: sievelab.DesparsifiedLasso
level: 0.05
