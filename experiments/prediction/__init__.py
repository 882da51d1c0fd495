"""Predicting a job's time at many rank counts."""
