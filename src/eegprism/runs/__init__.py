"""The run folder, and running jobs here, in processes or on Slurm."""
