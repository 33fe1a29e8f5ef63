// Compared: steady_state mean var autocorr variance_decomposition conditional_variance_decomposition irfs dr.ghx dr.ghu dr.order_var dr.ys
@#include "economy.inc"
shocks; corr e, u = 0.3; end;
steady;
resid;
check;
model_diagnostics;
for weight = [1.2 2]
  set_param_value('phi', weight);
  stoch_simul(order=1, irf=5, ar=2, conditional_variance_decomposition=[1 4]);
end
