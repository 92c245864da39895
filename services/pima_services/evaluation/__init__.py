"""The paper's case study, repeated: the method as published, beside certified clearing."""
