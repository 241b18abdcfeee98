description: Your own matrix, with s coefficients planted at random in each replicate
result_version: 1
needs: data
_target_: sievelab.designs.planted.Planted
matrix:
  _target_: sievelab.data.matrix.load_matrix
  path: ${data}
