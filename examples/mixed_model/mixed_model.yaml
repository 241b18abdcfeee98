description: Power of a mixed model in a cluster-randomised trial
replicates: 500
grid: {design: trial, clinics: [10, 30], icc: 0.1, effect: [0, 0.4], method: [mixed, naive]}
designs:
  trial:
    _target_: sievelab.RDesign
    file: mixed_model.R
    function: Generate
    fixed_objects: {patients: 20}
methods:
  mixed: {_target_: sievelab.RMethod, file: mixed_model.R, function: mixed}
  naive: {_target_: sievelab.RMethod, file: mixed_model.R, function: naive}
