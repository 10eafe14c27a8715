"""Lists of points: delimited text, Netcad NCN, xlsx, Parquet and JSON records."""
