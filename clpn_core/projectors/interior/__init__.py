"""The default projector: one regularised interior-point step for each projection."""
