"""The study as a dataset: its variables, pedigrees and genotype probabilities, and who is analysed. Internal."""
