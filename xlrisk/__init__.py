"""Capital, allocation and ruin under dependence."""
