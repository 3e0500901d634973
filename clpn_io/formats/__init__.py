"""A folder for each file format, with its reader, its writer and its solution layout."""
