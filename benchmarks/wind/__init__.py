"""Wind firming and the back-test: speed beside the paper's recipe, and figures on measured data."""
