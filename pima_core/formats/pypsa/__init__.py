"""PyPSA networks, from a netCDF file or a folder of CSV files. PyPSA itself loads them, and is an optional extra."""
