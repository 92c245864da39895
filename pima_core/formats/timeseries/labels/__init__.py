"""What a file says about its columns in words: headings, title, units, zones, and its publisher's customs."""
