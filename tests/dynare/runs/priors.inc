@#include "economy.inc"
varobs y p;
estimated_params;
  rho, beta_pdf, 0.6, 0.15;
  g, normal_pdf, 0.01, 0.1;
  stderr e, inv_gamma_pdf, 0.35, 1;
end;
@#define start = "datafile=made_up, mode_compute=0, mh_replic=0, plot_priors=0, order=1"
