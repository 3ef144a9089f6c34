"""Outlooks and decisions in; advice, executions and outcomes out."""
