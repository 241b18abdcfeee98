description: As block, with noise that grows with the first column
result_version: 1
_target_: sievelab.designs.harder.Heteroscedastic
