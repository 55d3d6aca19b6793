"""windIO plant files, of version 2 and earlier, and the dialect that Ard writes."""
