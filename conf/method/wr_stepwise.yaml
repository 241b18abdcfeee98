description: Wasserman and Roeder's screen and clean, with a stepwise screen
result_version: 1
_target_: sievelab.WassermanRoeder
screen: stepwise
