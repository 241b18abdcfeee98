description: Nine falling coefficients, autoregressive columns (model C)
result_version: 1
_target_: sievelab.designs.triangle.CorrelatedTriangle
