"""Sparse LDLᵀ factors of symmetric matrices whose pivots have signs that are known beforehand."""
