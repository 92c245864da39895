"""RTS-GMLC's layout: a folder `SourceData` of CSV tables, one of which points to the time series."""
