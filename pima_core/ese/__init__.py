"""The compiled path; start at `clearing`. Equation numbers are those of Ferrando et al., see docs/method.md."""
