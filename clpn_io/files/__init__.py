"""Text in and whole files out, with size limits and errors that name the file and line."""
