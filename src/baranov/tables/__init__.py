"""CSV files and workbooks as people save them, read into tidy frames. It knows nothing of fish."""
