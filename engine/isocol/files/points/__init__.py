"""Lists of points: delimited text, Netcad NCN, xlsx and Parquet."""
