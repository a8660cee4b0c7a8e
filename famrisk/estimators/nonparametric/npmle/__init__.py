"""The two nonparametric maximum likelihood estimators."""
