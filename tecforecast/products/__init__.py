"""What is shown beside a forecast: the observations around it, a Kp scenario, and the paper's diagnostics."""
