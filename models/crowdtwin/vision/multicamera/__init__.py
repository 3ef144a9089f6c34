"""Fusing the views of a site's cameras into one, with one id for each person."""
