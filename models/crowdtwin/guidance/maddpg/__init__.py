"""PI-MADDPG (Guo et al. 2026, section 2.2.4): guides that learn where to walk."""
