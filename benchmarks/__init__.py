"""Figures for the manual, grouped like the library. Run each as a module."""
