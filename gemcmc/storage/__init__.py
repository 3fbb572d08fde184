"""Write a fit as netCDF that ArviZ opens. `saving` rebuilds one."""
