"""Learns a model from a history."""

from ehgw.fusion.fit.learn import Fit, fit_model, quick_fit

__all__ = ["Fit", "fit_model", "quick_fit"]
