description: Elastic net for the sample's family
result_version: 2
_target_: sievelab.PenalizedGLM
l1_ratio: 0.5
