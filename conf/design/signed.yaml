description: Independent Gaussian columns, unit noise, s coefficients of size effect with random signs
result_version: 1
_target_: sievelab.designs.signed.Signed
