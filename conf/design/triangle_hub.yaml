description: Nine falling coefficients, every column correlated with the first (model C, as inferred)
result_version: 1
_target_: sievelab.designs.triangle.HubTriangle
