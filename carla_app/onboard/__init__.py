"""What runs on a car. It knows its own noisy state, its advisories and its camera: nothing else."""
