description: SNP allele counts in blocks of 25, with linkage disequilibrium D' = rho between neighbours
result_version: 1
_target_: sievelab.designs.genotypes.Genotypes
