"""One reader or writer for each format of another tool. The modules one level up check what they return."""
