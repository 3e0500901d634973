"""The modelling language of `.clp` files, and the solution layout that lists values by name."""
