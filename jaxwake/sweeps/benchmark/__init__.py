"""`jaxwake benchmark`: how fast this machine's devices are, and whether their answers are right."""
