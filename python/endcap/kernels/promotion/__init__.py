"""Logit shares over the promotions that stores combine."""
