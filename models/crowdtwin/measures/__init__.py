"""Density, speed, flow and risk, measured on tracks."""
