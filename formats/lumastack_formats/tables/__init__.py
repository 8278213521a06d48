"""Read the text files and tables of numbers that people type or that instruments save."""
