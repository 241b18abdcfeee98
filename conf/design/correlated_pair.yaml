description: Independent columns but for one true variable and its null twin
result_version: 1
_target_: sievelab.designs.situations.CorrelatedPair
