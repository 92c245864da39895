"""The files that `pima init` writes for a folder in RTS-GMLC's layout."""
