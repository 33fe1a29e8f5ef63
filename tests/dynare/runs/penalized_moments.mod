// Compared: mom.gmm_stage_1_mode mom.gmm_stage_1_std_at_mode mom.gmm_stage_2_mode mom.gmm_stage_2_std_at_mode mom.Q mom.Sw mom.m_data mom.J_test @1e-3
@#include "economy.inc"
varobs y p;
estimated_params;
  rho, beta_pdf, 0.5, 0.1; stderr e, 0.2, inv_gamma_pdf, 0.3, inf; stderr u, 0.2, uniform_pdf, , , 0.01, 1;
end;
matched_moments; y*y; p^2; y*p; y*y(-1); y(1)*p; p*p(-2); end;
verbatim;
weighting_matrix = diag(1:6) + 0.1;
save('own.mat', 'weighting_matrix');
end;
method_of_moments(mom_method=GMM, datafile=made_up, prefilter=1, bartlett_kernel_lag=3, mode_compute=4, nograph,
                  weighting_matrix=['own', 'diagonal'], weighting_matrix_scaling_factor=30);
