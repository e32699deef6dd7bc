"""Capital allocation by multivariate risk indicators (Cenac et al. 2014, Maume-Deschamps et al. 2015)."""
