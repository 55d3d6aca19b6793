"""The driver, which runs one search or a batch of them."""
