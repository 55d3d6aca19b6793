"""The site as searches see it: regions on the device, and close packing."""
