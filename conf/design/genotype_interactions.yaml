description: 296 SNPs in 30 genes and the 1,770 products of 60 of them
result_version: 1
_target_: sievelab.designs.genotypes.GenotypeInteractions
