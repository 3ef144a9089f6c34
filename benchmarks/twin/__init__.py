"""Outlooks on recorded crowds."""
