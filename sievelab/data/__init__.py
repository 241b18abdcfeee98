"""Users' tables and genotype files, read into named arrays."""
