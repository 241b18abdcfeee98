description: Overlap (Jaccard) of the selections from two seeds; it costs a second fit
result_version: 1
better_when: higher
_target_: sievelab.metrics.agreement.agreement
