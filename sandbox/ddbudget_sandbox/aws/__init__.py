"""The stack of template.yaml, run on this machine with moto in place of AWS."""
