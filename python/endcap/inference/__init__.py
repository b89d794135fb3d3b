"""Statistical inference that several estimators share."""
