description: Real data, 442 patients by 10 measures with their squares and products
result_version: 1
same_data_on_purpose: true
_target_: sievelab.designs.diabetes.Diabetes
