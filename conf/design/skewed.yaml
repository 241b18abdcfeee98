description: As block, with log-normal columns
result_version: 1
_target_: sievelab.designs.harder.Skewed
