"""Plots, figures and the HTML report."""
