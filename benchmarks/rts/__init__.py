"""RTS-GMLC in pima, beside Egret, Prescient and PLEXOS. See docs/rts_gmlc.md."""
