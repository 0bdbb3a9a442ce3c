"""Secondary BM Units' volumes, baselines and delivered volumes."""
