"""Tables of edges and of vertices: delimited text, workbooks, Parquet and Feather."""
