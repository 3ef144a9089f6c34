"""The live twin: zone readings, state estimation, the ensemble and the plans in force."""
