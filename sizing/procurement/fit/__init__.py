"""From market history to the model that a plan is made on."""
