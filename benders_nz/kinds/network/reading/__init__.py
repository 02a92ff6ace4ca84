"""PyPSA's networks as two-stage problems. PyPSA builds the model, and only its arrays are read here."""
