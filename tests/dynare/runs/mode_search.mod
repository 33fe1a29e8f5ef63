// Compared: posterior_mode posterior_std_at_mode MarginalDensity.LaplaceApproximation @2e-3
@#include "economy.inc"
varobs y p;
estimated_params; rho, beta_pdf, 0.6, 0.15; stderr e, inv_gamma_pdf, 0.35, 1; end;
estimation(datafile=made_up, mh_replic=0, plot_priors=0, order=1);
