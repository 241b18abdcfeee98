"""Arrays in, arrays out: the Lasso path, ridge algebra, permutation tests."""
