"""What every method builds on: base models, errors, the job kind, compiled kernels and stored records."""
