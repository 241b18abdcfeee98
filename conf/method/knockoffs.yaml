description: Model-X knockoffs with an estimated covariance (needs hidimstat)
result_version: 2
_target_: sievelab.Knockoffs
level: 0.05
