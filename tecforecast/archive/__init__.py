"""What is stored, and the one door to it: what was known at time T."""
