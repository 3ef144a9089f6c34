"""Outcomes of executed plans, and the retraining of the three models from them."""
