"""Find changes by the evidence for them, averaged over models of the noise."""
