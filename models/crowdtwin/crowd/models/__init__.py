"""The crowd models, one module each. `social_force.py` is the model `social-force`."""
