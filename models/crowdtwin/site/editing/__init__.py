"""Changing a site file in place, so that every other letter of it stays as it was typed."""
