"""Splitting regular text into cells."""
