"""Controllers with stock firmware: Adalight, AWA, TPM2 and DDP."""
