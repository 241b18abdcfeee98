description: Adaptive lasso for the sample's family, with Lasso weights and nested tuning
result_version: 1
_target_: sievelab.AdaptiveGLM
initial: lasso
tuning: nested
