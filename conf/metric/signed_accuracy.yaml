description: Share of all variables whose coefficient has the true sign, zero included
result_version: 1
_target_: sievelab.metrics.estimation.signed_accuracy
