// Compared: mom.gmm_stage_2_mode mom.gmm_stage_2_std_at_mode mom.data_moments mom.model_moments mom.J_test.j_stat @2e-3
@#include "economy.inc"
varobs y p;
estimated_params; rho, 0.5, 0, 0.95; stderr e, 0.2, 0.01, 2; stderr u, 0.2, 0.01, 2; end;
matched_moments; y*y; p^2; y*p; y*y(-1); y(1)*p; p*p(-2); end;
method_of_moments(mom_method=GMM, datafile=made_up, order=2, pruning, prefilter=1, bartlett_kernel_lag=3,
                  weighting_matrix=['diagonal', 'optimal'], mode_compute=4, nograph);
