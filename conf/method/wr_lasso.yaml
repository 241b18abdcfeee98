description: Wasserman and Roeder's screen and clean, with a Lasso screen
result_version: 1
_target_: sievelab.WassermanRoeder
screen: lasso
