description: Lasso for the sample's family
result_version: 2
_target_: sievelab.PenalizedGLM
