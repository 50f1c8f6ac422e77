"""Forms for parameters and variables, derived from the declarations."""
