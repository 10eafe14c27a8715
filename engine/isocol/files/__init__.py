"""Only names that released pickles hold. The code is in the folders beside this one."""
