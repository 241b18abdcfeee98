description: Share of all variables whose coefficient has the true sign, 0 if it is not selected
result_version: 2
mean_is_rate: true
better_when: higher
_target_: sievelab.metrics.estimation.signed_accuracy
