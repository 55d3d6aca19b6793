"""Site geometry for searches: regions on the device, rows, and close packing."""
