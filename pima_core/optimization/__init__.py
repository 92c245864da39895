"""The DC-OPF and the unit commitment, stated for general solvers."""
