"""Variable-selection methods as scikit-learn estimators."""
