description: Independent columns and no true variable (Wasserman and Roeder's model A)
result_version: 1
_target_: sievelab.designs.triangle.Null
