"""The choices between models: the noise, the kernel, bounds for factorial designs, transforms."""
