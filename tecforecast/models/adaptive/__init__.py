"""The default model: a reference day times a relative departure, with weights learnt for each lead."""
