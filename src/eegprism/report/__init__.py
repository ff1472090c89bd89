"""Figures, the HTML page and W&B panels, made from a run folder and nothing else."""
