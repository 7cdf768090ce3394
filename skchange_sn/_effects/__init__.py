"""The effect of an action at a known date, on the model of the detector."""
