// Compared: dsge_var.posterior_mode MarginalDensity.LaplaceApproximation @1e-4
@#include "economy.inc"
varobs y p r;
estimated_params; rho, beta_pdf, 0.6, 0.15; end;
estimation(datafile=made_up, first_obs=4, dsge_var=0.8, dsge_varlag=2, mode_compute=4, mh_replic=0, plot_priors=0);
