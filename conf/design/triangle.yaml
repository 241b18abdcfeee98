description: Nine falling coefficients, independent columns (model B)
result_version: 1
_target_: sievelab.designs.triangle.Triangle
