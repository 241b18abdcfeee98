description: Two nearly equal columns whose effects cancel (model D)
result_version: 1
_target_: sievelab.designs.triangle.Unfaithful
